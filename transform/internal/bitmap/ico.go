package bitmap

import (
	"encoding/binary"
	"errors"

	"github.com/refract/refract/transform/internal/raster"
)

var errCutShort = errors.New("ico: the file is cut short")

var le = binary.LittleEndian

// LargestIcon returns the best picture of an ICO file: a PNG file, or a bare
// bitmap for [IconAsBMP] and [DecodeIcon].
func LargestIcon(file []byte) ([]byte, error) {
	const directoryOffset, entrySize = 6, 16
	if len(file) < directoryOffset || len(file) < directoryOffset+entrySize*int(le.Uint16(file[4:])) {
		return nil, errCutShort
	}
	var best []byte
	bestRank := 0
	for i := range int(le.Uint16(file[4:])) {
		entry := file[directoryOffset+i*entrySize:]
		// A side of 0 means 256.
		area, depth := (int(entry[0]-1)+1)*(int(entry[1]-1)+1), int(entry[6])
		size, offset := int64(le.Uint32(entry[8:])), int64(le.Uint32(entry[12:]))
		if rank := area<<8 | depth; rank > bestRank && offset < int64(len(file)) {
			best, bestRank = file[offset:min(offset+size, int64(len(file)))], rank
		}
	}
	if len(best) < infoHeaderSize {
		return nil, errCutShort
	}
	return best, nil
}

// IconAsBMP wraps an icon's bitmap as a BMP file. The stored height counts the
// transparency mask too, and the header is widened to the kind that has alpha.
func IconAsBMP(icon []byte) []byte {
	const alphaHeaderSize = 108
	colours, depth := le.Uint32(icon[32:]), le.Uint16(icon[depthOffset:])
	if depth > 8 {
		colours = 0
	} else if colours == 0 {
		colours = 1 << depth
	}
	file := make([]byte, fileHeaderSize+alphaHeaderSize)
	copy(file, "BM")
	le.PutUint32(file[10:], uint32(len(file))+4*colours)
	info := file[fileHeaderSize:]
	copy(info, icon[:infoHeaderSize])
	le.PutUint32(info, alphaHeaderSize)
	le.PutUint32(info[8:], le.Uint32(icon[8:])/2)
	return append(file, icon[infoHeaderSize:]...)
}

// DecodeIcon decodes the result of [IconAsBMP] and applies its mask, unless the
// pixels have alpha of their own.
func DecodeIcon(file []byte) (*raster.Image, error) {
	m, err := DecodeBMP(file)
	if err != nil || !m.Opaque() {
		return m, err
	}
	rowBytes := func(depth int) int { return (m.W*depth + 31) / 32 * 4 }
	mask := file[int(le.Uint32(file[10:]))+m.H*rowBytes(int(file[fileHeaderSize+depthOffset])):]
	if len(mask) < m.H*rowBytes(1) {
		return m, nil
	}
	for y := range m.H {
		row := mask[(m.H-1-y)*rowBytes(1):]
		for x := range m.W {
			if row[x/8]&(0x80>>(x%8)) != 0 {
				m.Pix[y*m.Stride()+x*raster.RGBA+3] = 0
			}
		}
	}
	return m, nil
}
