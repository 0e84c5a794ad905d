package transform

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"math"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// The colours that are expected of stored are those that Chromium shows.
var (
	stored     = color.NRGBA{200, 60, 50, 255}
	fromLinear = color.NRGBA{229, 133, 122, 255}
	fromP3     = color.NRGBA{217, 42, 39, 255}
	fromAdobe  = color.NRGBA{231, 57, 46, 255}
)

func profileChunk(profile []byte) []byte {
	packed := bytes.NewBufferString("p\x00\x00")
	writer := zlib.NewWriter(packed)
	_, _ = writer.Write(profile)
	_ = writer.Close()
	return pngChunk("iCCP", packed.Bytes())
}

func TestPNGColourChunksCountInTheirOrder(t *testing.T) {
	var (
		linear  = pngChunk("gAMA", uint32(100000))
		usual   = pngChunk("gAMA", uint32(45455))
		adobe   = pngChunk("cHRM", []uint32{31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000})
		srgb    = pngChunk("sRGB", uint8(0))
		swapped = profileChunk(profileOf(srgbBlue, srgbGreen, srgbRed))
		p3      = pngChunk("cICP", []byte{12, 13, 0, 1})
	)
	damaged := bytes.Clone(linear)
	damaged[len(damaged)-1]++
	for name, c := range map[string]struct {
		chunks [][]byte
		want   color.NRGBA
	}{
		"gAMA":                  {[][]byte{linear}, fromLinear},
		"the usual gAMA":        {[][]byte{usual}, stored},
		"gAMA and cHRM":         {[][]byte{usual, adobe}, fromAdobe},
		"sRGB over gAMA":        {[][]byte{linear, adobe, srgb}, stored},
		"iCCP over gAMA":        {[][]byte{swapped, linear}, color.NRGBA{50, 60, 200, 255}},
		"cICP over iCCP":        {[][]byte{p3, swapped, linear}, fromP3},
		"cICP that is not RGB":  {[][]byte{pngChunk("cICP", []byte{12, 13, 1, 1}), linear}, fromLinear},
		"a wrong checksum":      {[][]byte{damaged}, stored},
		"primaries of no width": {[][]byte{linear, pngChunk("cHRM", make([]uint32, 8))}, fromLinear},
	} {
		t.Run(name, func(t *testing.T) {
			expectColour(t, withChunks(testimg.PNG(t, testimg.Flat(8, 8, stored)), c.chunks...), c.want, 2)
		})
	}
}

func TestEveryPixelLayoutIsConverted(t *testing.T) {
	area := image.Rect(0, 0, 8, 8)
	grey, lighter := color.NRGBA{128, 128, 128, 255}, color.NRGBA{188, 188, 188, 255}
	faint, fainter := color.NRGBA{200, 60, 50, 128}, color.NRGBA{229, 133, 122, 128}
	for name, c := range map[string]struct {
		m            draw.Image
		colour, want color.NRGBA
	}{
		"grey":        {image.NewGray(area), grey, lighter},
		"16-bit grey": {image.NewGray16(area), grey, lighter},
		"16-bit RGB":  {image.NewRGBA64(area), stored, fromLinear},
		"RGBA":        {image.NewNRGBA(area), faint, fainter},
		"16-bit RGBA": {image.NewNRGBA64(area), faint, fainter},
		"palette":     {image.NewPaletted(area, color.Palette{testimg.Green, faint}), faint, fainter},
	} {
		t.Run(name, func(t *testing.T) {
			draw.Draw(c.m, area, image.NewUniform(c.colour), image.Point{}, draw.Src)
			expectColour(t, withChunks(testimg.PNG(t, c.m), pngChunk("gAMA", uint32(100000))), c.want, 2)
		})
	}
}

// inEveryCodedFormat stores a colour under the code points of a space, which JPEG XL spells by name.
func inEveryCodedFormat(t *testing.T, c color.NRGBA, primaries, transfer byte, jxlName string) map[string][]byte {
	flat := testimg.Flat(16, 16, c)
	png := testimg.PNG(t, flat)
	coded := fmt.Sprintf("--cicp %d/%d/6", primaries, transfer)
	avif := avifOf(t, coded, flat)
	pixmap := append([]byte("P6 16 16 255\n"), bytes.Repeat([]byte{c.R, c.G, c.B}, 256)...)
	return map[string][]byte{
		"PNG":              withChunks(png, pngChunk("cICP", []byte{primaries, transfer, 0, 1})),
		"AVIF":             avif,
		"10-bit AVIF":      avifOf(t, coded+" --depth 10", flat),
		"HEIC":             asHEIC(avif),
		"lossless JPEG XL": madeBy(t, "cjxl", "-e 3 -d 0 -x color_space="+jxlName, pixmap),
		"lossy JPEG XL":    madeBy(t, "cjxl", "-e 3 -d 0.1 -x color_space="+jxlName, pixmap),
	}
}

func TestCodePointsMeanTheSameInEveryFormat(t *testing.T) {
	for name, file := range inEveryCodedFormat(t, stored, 12, 13, "RGB_D65_DCI_Rel_SRG") {
		t.Run(name, func(t *testing.T) { expectColour(t, file, fromP3, 4) })
	}
}

func TestHDRIsToneMapped(t *testing.T) {
	// In both curves this is the white of a page, which comes out at half of the light.
	for curve, white := range map[string]struct{ code, level byte }{"PeQ": {16, 148}, "HLG": {18, 191}} {
		grey := color.NRGBA{white.level, white.level, white.level, 255}
		for name, file := range inEveryCodedFormat(t, grey, 9, white.code, "RGB_D65_202_Rel_"+curve) {
			t.Run(curve+" "+name, func(t *testing.T) { expectColour(t, file, color.NRGBA{188, 188, 188, 255}, 4) })
		}
	}
	pq := pngChunk("cICP", []byte{9, 16, 0, 1})
	red := testimg.PNG(t, testimg.Flat(8, 8, color.NRGBA{123, 87, 73, 255}))
	expectColour(t, withChunks(red, pq), color.NRGBA{146, 42, 34, 255}, 3)
	// An image that says it has nothing above white is not dimmed.
	white := testimg.PNG(t, testimg.Flat(8, 8, color.NRGBA{148, 148, 148, 255}))
	expectColour(t, withChunks(white, pq, pngChunk("cLLI", []uint32{203_0000, 0})), testimg.White, 2)
}

func TestHDRHighlightsKeepTheirOrder(t *testing.T) {
	ramp := testimg.PNG(t, testimg.Draw(256, 1, func(x, _ int) color.NRGBA {
		return color.NRGBA{uint8(x), uint8(x), uint8(x), 255}
	}))
	m := look(t, withChunks(ramp, pngChunk("cICP", []byte{9, 16, 0, 1})), "format=png")
	// This is 1000 nits.
	const peak = 192
	for x := 1; x < 256; x++ {
		step := int(m.NRGBAAt(x, 0).G) - int(m.NRGBAAt(x-1, 0).G)
		if step < 0 || step > 4 || x < peak-12 && m.NRGBAAt(x, 0).G == math.MaxUint8 {
			t.Fatalf("level %d gives %v after %v", x, m.NRGBAAt(x, 0), m.NRGBAAt(x-1, 0))
		}
	}
	testimg.ExpectPixel(t, m, peak, 0, testimg.White)
}

func TestPNGWithAVideoCurveIsShownAsByAStudioScreen(t *testing.T) {
	grey := testimg.PNG(t, testimg.Flat(4, 4, color.NRGBA{64, 64, 64, 255}))
	expectColour(t, withChunks(grey, pngChunk("cICP", []byte{1, 1, 0, 1})), color.NRGBA{53, 53, 53, 255}, 1)
}
