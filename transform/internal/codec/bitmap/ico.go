package bitmap

import (
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// LargestIcon returns the best image of an ICO file: a PNG file, or a bare bitmap for [ReadIcon].
func LargestIcon(file []byte) ([]byte, error) {
	const directoryOffset, entrySize = 6, 16
	if len(file) < directoryOffset || len(file) < directoryOffset+entrySize*int(le.Uint16(file[4:])) {
		return nil, container.ErrCutShort
	}
	var best []byte
	bestRank := 0
	for i := range int(le.Uint16(file[4:])) {
		entry := file[directoryOffset+i*entrySize:]
		// A side of 0 means 256.
		area := (int(entry[0]-1) + 1) * (int(entry[1]-1) + 1)
		depth := int(entry[6])
		// Writers get the entry's length wrong, and each kind of image knows its own.
		offset := int(le.Uint32(entry[12:]))
		if rank := area<<8 | depth; rank > bestRank && offset < len(file) {
			best, bestRank = file[offset:], rank
		}
	}
	if len(best) < infoSize {
		return nil, container.ErrCutShort
	}
	return best, nil
}

// ReadIcon reads the header of an icon's bitmap.
func ReadIcon(icon []byte) (*Bitmap, error) { return read(&Bitmap{isIcon: true}, icon, 0) }

func (b *Bitmap) applyMask(m *raster.Image, mask []byte) {
	stride := rowBytes(b.W, 1)
	if len(mask) < b.H*stride {
		return
	}
	for y := range b.H {
		row := b.row(m, y)
		for x := range b.W {
			if mask[y*stride+x/8]&(0x80>>(x%8)) != 0 {
				row[x*raster.RGBA+3] = 0
			}
		}
	}
}
