package transform

// gifIsCutShort reports whether a file ends inside a block, or between a frame's
// timing and its pixels. The decoder would show what there is and say nothing.
// An end just after a frame cannot be told from a missing trailer, and passes.
func gifIsCutShort(file []byte) bool {
	const (
		screenFlagsAt, screenSize = 10, 13
		frameFlagsAt, frameSize   = 9, 10
		extension, frame, timing  = 0x21, 0x2c, 0xf9
	)
	// A position past the end reads as 0, which ends any run of sub-blocks.
	byteAt := func(at int) int {
		if at < len(file) {
			return int(file[at])
		}
		return 0
	}
	paletteSize := func(flags int) int { return (flags >> 7) * (6 << (flags & 7)) }
	at, frameDue := screenSize+paletteSize(byteAt(screenFlagsAt)), true
	for at < len(file) {
		switch file[at] {
		case extension:
			frameDue = frameDue || byteAt(at+1) == timing
			at += 2
		case frame:
			frameDue = false
			// The size of the LZW codes follows the palette.
			at += frameSize + paletteSize(byteAt(at+frameFlagsAt)) + 1
		default:
			return false
		}
		for byteAt(at) != 0 {
			at += 1 + byteAt(at)
		}
		at++
	}
	return at > len(file) || frameDue
}
