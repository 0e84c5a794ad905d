package transform

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// screenshot is lines of what looks like text, in few colours.
func screenshot() *image.NRGBA {
	noise := testimg.Noise(1200, 700, 1)
	return testimg.Draw(1200, 700, func(x, y int) color.NRGBA {
		letter := int(noise.NRGBAAt(x/8, y/20).R % 24)
		switch {
		case y < 40:
			return testimg.Blue
		case y%20 < 10 && x%8 < 6 && x < 800 && noise.NRGBAAt(letter*8+x%8, y%20).G < 90:
			return color.NRGBA{20, 20, 20, 255}
		}
		return testimg.White
	})
}

func TestGraphicTakesAPaletteOrLosslessWebP(t *testing.T) {
	file := testimg.PNG(t, screenshot())
	for _, c := range []struct {
		query, plain string
		accepted     []Format
		want         Format
	}{
		{"w=500", "w=500&format=png", nil, PNG},
		{"w=500&format=origin", "w=500&format=png", []Format{WebP}, PNG},
		{"flip=v", "flip=v&format=webp", []Format{WebP}, WebP},
		{"flip=v", "flip=v&format=webp", []Format{AVIF, WebP}, WebP},
	} {
		result, plain := render(t, file, c.query, c.accepted...), render(t, file, c.plain)
		if result.Format != c.want || Sniff(result.Bytes) != c.want || len(result.Bytes) > len(plain.Bytes)*2/3 {
			t.Errorf("%s gave %d bytes of %s, against %d", c.query, len(result.Bytes), result.Format, len(plain.Bytes))
		}
		exact := look(t, file, strings.Replace(c.plain, "webp", "png", 1))
		if mean, worst := testimg.Difference(t, testimg.Decode(t, result.Bytes), exact); mean > 2 || worst > 80 {
			t.Errorf("%s is %.1f levels off, and %.0f at worst", c.query, mean, worst)
		}
	}
}

func TestPaletteIsNotUsedWhereItWouldShow(t *testing.T) {
	// Half is flat, so it passes for a graphic.
	file := testimg.PNG(t, testimg.Draw(512, 256, func(x, y int) color.NRGBA {
		if x < 300 {
			return testimg.White
		}
		return color.NRGBA{uint8(x - 256), uint8(y), uint8(255 - y/2), 255}
	}))
	if !bytes.Equal(render(t, file, "flip=v").Bytes, render(t, file, "flip=v&format=png").Bytes) {
		t.Error("a gradient lost colours")
	}
	photo := textured(t, 14)
	if !bytes.Equal(render(t, photo, "w=200", WebP).Bytes, render(t, photo, "w=200&format=webp").Bytes) {
		t.Error("a photo was not coded as one")
	}
}

func TestExplicitPNGIsLossless(t *testing.T) {
	source := look(t, testimg.PNG(t, screenshot()), "w=500&format=png&rotation=3")
	twice := look(t, render(t, testimg.PNG(t, source), "flip=h&format=png").Bytes, "flip=h&format=png")
	if _, worst := testimg.Difference(t, twice, source); worst > 0 {
		t.Errorf("a pixel is %.0f levels off", worst)
	}
}

func TestUnchangedImageIsNoLargerThanItsSourceAndHasNoMetadata(t *testing.T) {
	const secret = "48.8584 N"
	noise := testimg.Noise(96, 96, 1)
	var coarse bytes.Buffer
	_ = jpeg.Encode(&coarse, noise, &jpeg.Options{Quality: 15})
	png := testimg.PNG(t, noise)
	webp := render(t, png, "format=webp&q=5").Bytes
	emptyTIFF := "II*\x00\x08" + strings.Repeat("\x00", 9)
	exif := service.WriteFile(t, t.TempDir(), "exif", []byte(emptyTIFF+secret))
	xmp := little([]byte("XMP "), uint32(10), []byte(secret+" "))
	smallPNG := render(t, testimg.PNG(t, screenshot()), "flip=h").Bytes
	gif := drawGIF(t, 3, 0)
	for format, file := range map[Format][]byte{
		JPEG: append(testimg.WithSegment(coarse.Bytes(), 0xe1, []byte("Exif\x00\x00"+secret)), secret...),
		PNG:  withChunks(smallPNG, pngChunk("tEXt", []byte("a\x00"+secret))),
		WebP: slices.Concat(webp[:4], little(uint32(len(webp)+len(xmp)-8)), webp[8:], xmp),
		AVIF: madeBy(t, "avifenc", "--speed 10 --min 60 --max 63 --exif "+exif, png),
		GIF:  slices.Concat(gif[:len(gif)-1], []byte("\x21\xfe\x09"+secret+"\x00;")),
	} {
		want := look(t, file, "format=png&frame=0")
		for _, query := range []string{"w=5000", "format=origin", "q=95&format=" + string(format)} {
			result := render(t, file, query, WebP, AVIF)
			got := result.Bytes
			if len(got) > len(file) || Sniff(got) != result.Format || bytes.Contains(got, []byte(secret)) {
				t.Errorf("%s with %s: %d bytes of %s from %d", format, query, len(got), result.Format, len(file))
			}
			if mean, _ := testimg.Difference(t, look(t, result.Bytes, "format=png&frame=0"), want); mean > 2 {
				t.Errorf("%s with %s is %.1f levels off", format, query, mean)
			}
		}
	}
}

func TestSourceIsPassedOnOnlyIfNothingChangesAndTheClientShowsIt(t *testing.T) {
	var coarse bytes.Buffer
	_ = jpeg.Encode(&coarse, testimg.Noise(96, 96, 1), &jpeg.Options{Quality: 15})
	file := coarse.Bytes()
	if !bytes.Equal(render(t, file, "w=96", WebP).Bytes, file) {
		t.Fatal("the source is not passed through")
	}
	for _, query := range []string{
		"flip=h", "rotation=180", "rotation=0.5", "blur=0.3", "sharpen=1", "grayscale=1", "w=95", "format=webp",
		"crop=1,0,95,96&w=96&h=96&resize=fill&enlarge=1", "w=96&h=97&resize=pad",
	} {
		if bytes.Equal(render(t, file, query).Bytes, file) {
			t.Errorf("%s is ignored", query)
		}
	}
	mark := &Watermark{Text: "a", Color: "red", Position: "center", Size: 0.5, Opacity: 1}
	marked, err := standard.Render(file, parse(t, "w=96").WithMark(mark), nil)
	if err != nil || bytes.Equal(marked.Bytes, file) {
		t.Errorf("the watermark is ignored: %v", err)
	}
	swapped := withProfile(file, profileOf(srgbBlue, srgbGreen, srgbRed))
	if bytes.Equal(render(t, swapped, "w=96").Bytes, file) {
		t.Error("the profile is ignored")
	}
	avif := madeBy(t, "avifenc", "--speed 10 --min 60 --max 63", testimg.PNG(t, testimg.Noise(96, 96, 1)))
	if got := render(t, avif, "w=96", WebP).Format; got != WebP {
		t.Errorf("a client without AVIF got %s", got)
	}
}
