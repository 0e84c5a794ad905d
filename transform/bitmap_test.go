package transform

import (
	"bytes"
	"encoding/binary"
	"image/color"
	"maps"
	"slices"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func little(fields ...any) (data []byte) {
	for _, field := range fields {
		data, _ = binary.Append(data, binary.LittleEndian, field)
	}
	return data
}

// bitmapOf makes a file of 4×2 pixels. extra follows the usual 40 bytes of the header, within or after it.
func bitmapOf(headerSize uint32, depth uint16, storage uint32, extra, pixels []byte) []byte {
	header := little(headerSize, int32(4), int32(2), uint16(1), depth, storage, make([]byte, 12), uint32(4), uint32(0))
	if headerSize == 12 {
		header = little(headerSize, uint16(4), uint16(2), uint16(1), depth)
	}
	header = append(header[:min(len(header), int(headerSize))], extra...)
	return slices.Concat([]byte("BM"), little(uint32(0), uint32(0), uint32(14+len(header))), header, pixels)
}

// bottomUp lays out the four colours, two pixels each.
func bottomUp(pack func(color.NRGBA) any) (pixels []byte) {
	for _, c := range []color.NRGBA{testimg.Blue, testimg.Yellow, testimg.Red, testimg.Green} {
		pixels = append(pixels, little(pack(c), pack(c))...)
	}
	return pixels
}

func TestEveryKindOfBMPIsRead(t *testing.T) {
	const plain, runs8, runs4, bitFields = 0, 1, 2, 3
	var palette, shortPalette []byte
	for _, c := range []color.NRGBA{testimg.Red, testimg.Green, testimg.Blue, testimg.Yellow} {
		palette = append(palette, c.B, c.G, c.R, 0)
		shortPalette = append(shortPalette, c.B, c.G, c.R)
	}
	indexes := []byte{2, 2, 3, 3, 0, 0, 1, 1}
	rgb555 := bottomUp(func(c color.NRGBA) any { return uint16(c.R>>3)<<10 | uint16(c.G>>3)<<5 | uint16(c.B>>3) })
	rgb565 := bottomUp(func(c color.NRGBA) any { return uint16(c.R>>3)<<11 | uint16(c.G>>2)<<5 | uint16(c.B>>3) })
	rgbx := bottomUp(func(c color.NRGBA) any { return []byte{c.R, c.G, c.B, 0} })
	for name, file := range map[string][]byte{
		"runs of 8 bits":    bitmapOf(40, 8, runs8, palette, []byte{2, 2, 2, 3, 0, 0, 0, 3, 0, 0, 1, 0, 9, 1, 0, 1}),
		"runs of 4 bits":    bitmapOf(40, 4, runs4, palette, []byte{0, 4, 0x22, 0x33, 0, 0, 2, 0x00, 2, 0x11, 0, 1}),
		"2 bits":            bitmapOf(40, 2, plain, palette, []byte{0xaf, 0, 0, 0, 0x05, 0, 0, 0}),
		"16 bits":           bitmapOf(40, 16, plain, nil, rgb555),
		"fields of 16 bits": bitmapOf(40, 16, bitFields, little([]uint32{0xf800, 0x7e0, 0x1f}), rgb565),
		"fields of 32 bits": bitmapOf(52, 32, bitFields, little([]uint32{0xff, 0xff00, 0xff0000}), rgbx),
		"OS/2 1":            bitmapOf(12, 8, plain, shortPalette, indexes),
		"OS/2 2":            bitmapOf(16, 8, plain, palette, indexes),
		"a PNG within":      bitmapOf(40, 0, 5, nil, testimg.PNG(t, testimg.Quadrants(4, 2))),
	} {
		t.Run(name, func(t *testing.T) {
			testimg.ExpectQuadrants(t, look(t, file, "format=png"), 4, 2)
			expectRefused(t, file[:len(file)-max(5, len(file)/5)], "format=png", Damaged, "cut short")
		})
	}
	masks := little([]uint32{0xf00, 0xf0, 0xf, 0xf000})
	argb4444 := bitmapOf(56, 16, bitFields, masks, bytes.Repeat([]byte{0x22, 0x8d}, 8))
	expectColour(t, argb4444, color.NRGBA{221, 34, 34, 136}, 0)
	expectRefused(t, bitmapOf(40, 64, plain, nil, make([]byte, 64)), "w=2", Unsupported, "64-bit")
}

// tiffWith writes one strip of 1×1 pixels, with tags in place of the usual ones.
func tiffWith(pixel []byte, tags map[uint16]uint32) []byte {
	all := map[uint16]uint32{256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 277: 1, 279: uint32(len(pixel))}
	maps.Copy(all, tags)
	file := slices.Concat([]byte("II*\x00"), little(uint32(8+len(pixel))), pixel, little(uint16(len(all))))
	for _, tag := range slices.Sorted(maps.Keys(all)) {
		file = append(file, little(tag, uint16(4), uint32(1), all[tag])...)
	}
	return append(file, 0, 0, 0, 0)
}

func TestLabTIFFKeepsItsAlpha(t *testing.T) {
	lab := map[uint16]uint32{262: 8, 277: 4, 338: 2}
	expectColour(t, tiffWith([]byte{137, 0, 0, 128}, lab), color.NRGBA{128, 128, 128, 128}, 2)
	lab[258] = 16
	deep := little([]uint16{137 * 257, 0, 0, 128 * 257})
	expectColour(t, tiffWith(deep, lab), color.NRGBA{128, 128, 128, 128}, 2)
}

func TestSoundFileThatCannotBeReadNamesItsFeature(t *testing.T) {
	jpeg := testimg.JPEG(t, testimg.Quadrants(16, 16))
	frame := bytes.Index(jpeg, []byte{0xff, 0xc0})
	with := func(offset int, values ...byte) []byte {
		file := bytes.Clone(jpeg)
		copy(file[frame+offset:], values)
		return file
	}
	for feature, file := range map[string][]byte{
		"12-bit samples":        with(1, 0xc1, 0, 17, 12),
		"lossless coding":       with(1, 0xc3),
		"hierarchical coding":   with(1, 0xc5),
		"JPEG-LS":               with(1, 0xf7),
		"DNL":                   with(5, 0, 0),
		"4-bit samples":         tiffWith([]byte{0x8f}, map[uint16]uint32{258: 4, 277: 2, 338: 2}),
		"14-bit samples":        tiffWith([]byte{0, 0}, map[uint16]uint32{258: 14}),
		"JPEG 2000 compression": tiffWith([]byte{0, 0}, map[uint16]uint32{259: 34712}),
		"CgBI":                  slices.Concat([]byte("\x89PNG\r\n\x1a\n"), pngChunk("CgBI", uint32(0))),
	} {
		t.Run(feature, func(t *testing.T) { expectRefused(t, file, "w=1&format=png", Unsupported, feature) })
	}
}

func TestPageThatWasCutOffATIFFIsSaidToBe(t *testing.T) {
	file := tiffWith([]byte{0}, nil)
	file[len(file)-4] = 200
	expectRefused(t, file, "frame=1&format=png", Damaged, "cut short")
}
