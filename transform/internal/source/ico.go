package source

import "github.com/refract/refract/transform/internal/codec/bitmap"

var icoFormat = Format{
	Name:      "ico",
	mediaType: "image/x-icon",
	// Cursors are taken too. There must be a count of icons, as the first four bytes are common.
	sniff: func(head []byte) bool {
		return has(head, 0, "\x00\x00\x01\x00", "\x00\x00\x02\x00") && !has(head, 4, "\x00\x00")
	},
	read: readICO,
	Cost: Cost{Megapixel: 2},
}

func readICO(s *Source) error {
	icon, err := bitmap.LargestIcon(s.File)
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
