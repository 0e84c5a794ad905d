package container

// JXLCodestream returns the codestream if it is all in one box, and else the
// file. libjxl 0.7 cannot read a box that has a long size.
func JXLCodestream(file []byte) []byte {
	if first := findBox(file[:min(len(file), 12)], "JXL "); first.kind == nil {
		return file
	}
	if whole := findBox(file, "jxlc"); len(whole.data) > 0 {
		return whole.data
	}
	return file
}
