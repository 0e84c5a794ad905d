// Package bitmap decodes BMP and ICO in Go. libvips reads them only through
// ImageMagick, which stays switched off, and golang.org/x/image reads few kinds.
package bitmap

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
)

const (
	fileHeaderSize = 14
	// The headers of OS/2 1, Windows 3, Photoshop (with an alpha mask), OS/2 2 and Windows 98.
	coreSize, infoSize, alphaSize, os2Size, v5Size = 12, 40, 56, 64, 124
)

// The ways to store pixels. OS/2 has its own meanings for 3 and 4, which are renumbered here.
const (
	plain = iota
	runs8
	runs4
	bitFields
	jpegFile
	pngFile
	alphaBitFields

	runs24 = -1
)

var (
	le = binary.LittleEndian

	errBadHeader = errors.New("bmp: the header is faulty")

	depthsOf = map[int][]int{
		plain: {1, 2, 4, 8, 16, 24, 32}, runs8: {8}, runs4: {4}, runs24: {24},
		bitFields: {16, 32}, alphaBitFields: {16, 32},
	}
)

// Bitmap is a file's header, and where its pixels are.
type Bitmap struct {
	W, H    int
	Profile []byte
	// Embedded is the JPEG or PNG file that replaces the pixels, if there is one.
	Embedded []byte

	depth, storage int
	topDown        bool
	// masks select red, green, blue and alpha from a pixel of 16 or 32 bits.
	masks   [4]uint32
	palette [256][4]byte
	pixels  []byte
	// isIcon says that a mask of one bit follows the pixels.
	isIcon bool
}

// HasAlpha reports whether any pixel may be transparent.
func (b *Bitmap) HasAlpha() bool { return b.isIcon || b.masks[3] != 0 }

func (b *Bitmap) hasRuns() bool {
	return b.storage == runs8 || b.storage == runs4 || b.storage == runs24
}

// ReadBMP reads a BMP file's header.
func ReadBMP(file []byte) (*Bitmap, error) {
	if len(file) < fileHeaderSize {
		return nil, container.ErrCutShort
	}
	return read(&Bitmap{}, file[fileHeaderSize:], int(le.Uint32(file[10:]))-fileHeaderSize)
}

// read takes what follows the file's header. Without an offset, pixels follow the palette.
func read(b *Bitmap, data []byte, pixelsAt int) (*Bitmap, error) {
	if len(data) < coreSize || int(le.Uint32(data)) > len(data) {
		return nil, container.ErrCutShort
	}
	size := int(le.Uint32(data))
	// Shorter headers leave fields out, which then are 0.
	var info [v5Size]byte
	copy(info[:], data[:size])
	if err := b.readFields(info[:], size); err != nil {
		return nil, err
	}
	end := size + b.readMasks(data, size)
	if b.depth <= 8 || b.isIcon {
		end += b.readPalette(data[min(end, len(data)):], size, int(le.Uint32(info[32:])))
	}
	if pixelsAt >= size {
		end = pixelsAt
	}
	if end >= len(data) {
		return nil, container.ErrCutShort
	}
	b.pixels = data[end:]
	if b.storage == jpegFile || b.storage == pngFile {
		b.Embedded = b.pixels
	} else if !b.hasRuns() && len(b.pixels) < (b.H-1)*rowBytes(b.W, b.depth)+(b.W*b.depth+7)/8 {
		return nil, container.ErrCutShort
	}
	b.Profile = profileOf(info[:], data)
	return b, nil
}

func (b *Bitmap) readFields(info []byte, size int) error {
	// This keeps every product of the sides in range.
	const longestSide = 1 << 24
	if size == coreSize {
		b.W, b.H, b.depth = int(le.Uint16(info[4:])), int(le.Uint16(info[6:])), int(le.Uint16(info[10:]))
	} else {
		b.W, b.H = int(int32(le.Uint32(info[4:]))), int(int32(le.Uint32(info[8:])))
		b.depth, b.storage = int(le.Uint16(info[14:])), int(le.Uint32(info[16:]))
	}
	if b.topDown = b.H < 0; b.topDown {
		b.H = -b.H
	}
	if b.isIcon {
		// The height counts the mask too.
		b.H /= 2
	}
	if b.storage == jpegFile && b.depth == 24 && size <= os2Size {
		b.storage = runs24
	}
	switch {
	case size < coreSize || b.W < 1 || b.H < 1 || max(b.W, b.H) > longestSide:
		return errBadHeader
	case b.storage == jpegFile || b.storage == pngFile:
		return nil
	case b.storage == bitFields && b.depth == 1:
		return container.Unsupported("OS/2's Huffman compression")
	case b.depth == 64:
		return container.Unsupported("64-bit pixels")
	case depthsOf[b.storage] == nil:
		return container.Unsupported(fmt.Sprint("compression number ", b.storage))
	case !slices.Contains(depthsOf[b.storage], b.depth):
		return errBadHeader
	}
	return nil
}

// readMasks returns how many bytes of them follow the header.
func (b *Bitmap) readMasks(data []byte, size int) (following int) {
	var stored [16]byte
	copy(stored[:], data[min(infoSize, len(data)):])
	mask := func(channel int) uint32 { return le.Uint32(stored[4*channel:]) }
	hasAlphaMask := size >= alphaSize && size != os2Size
	switch {
	case b.storage == alphaBitFields, b.storage == bitFields && hasAlphaMask:
		b.masks = [4]uint32{mask(0), mask(1), mask(2), mask(3)}
		return max(0, infoSize+16-size)
	case b.storage == bitFields:
		b.masks = [4]uint32{mask(0), mask(1), mask(2)}
		return max(0, infoSize+12-size)
	case b.depth == 16:
		b.masks = [4]uint32{0x7c00, 0x3e0, 0x1f}
	case b.depth == 32:
		b.masks = [4]uint32{0xff0000, 0xff00, 0xff}
		if b.isIcon {
			b.masks[3] = 0xff000000
		} else if hasAlphaMask {
			b.masks[3] = mask(3)
		}
	}
	return 0
}

// readPalette returns its size in bytes. An index beyond it is black.
func (b *Bitmap) readPalette(data []byte, headerSize, colours int) int {
	entrySize := 4
	if headerSize == coreSize {
		entrySize = 3
	}
	if b.depth <= 8 {
		colours = cmp.Or(colours, 1<<b.depth)
	}
	for i := range b.palette {
		b.palette[i][3] = 0xff
		if entry := data[min(i*entrySize, len(data)):]; i < colours && len(entry) >= 3 {
			b.palette[i] = [4]byte{entry[2], entry[1], entry[0], 0xff}
		}
	}
	return colours * entrySize
}

// profileOf returns an embedded profile. A header's own primaries are ignored, as in browsers.
func profileOf(info, data []byte) []byte {
	const kindAt, profileAt = 56, 112
	start, size := int(le.Uint32(info[profileAt:])), int(le.Uint32(info[profileAt+4:]))
	if string(info[kindAt:][:4]) != "DEBM" || start+size > len(data) {
		return nil
	}
	return data[start:][:size]
}

func rowBytes(width, depth int) int { return (width*depth + 31) / 32 * 4 }
