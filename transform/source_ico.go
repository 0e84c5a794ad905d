package transform

import "github.com/refract/refract/transform/internal/codec/bitmap"

// isICO takes cursors too. It wants a count of icons, as the first four bytes are common.
func isICO(head []byte) bool {
	return has(head, 0, "\x00\x00\x01\x00", "\x00\x00\x02\x00") && !has(head, 4, "\x00\x00")
}

func readICO(s *source) error {
	icon, err := bitmap.LargestIcon(s.file)
	if err != nil {
		return err
	}
	if isPNG(icon) {
		return s.readEmbedded(icon)
	}
	b, err := bitmap.ReadIcon(icon)
	if err != nil {
		return err
	}
	return s.readBitmap(b)
}
