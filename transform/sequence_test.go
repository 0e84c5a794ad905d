package transform

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

type apngFrame struct {
	area           image.Rectangle
	colour         color.NRGBA
	dispose, blend uint8
}

// pixelsOf returns the packed RGBA pixels of an area of one colour.
func pixelsOf(area image.Rectangle, c color.NRGBA) []byte {
	row := append([]byte{0}, bytes.Repeat([]byte{c.R, c.G, c.B, c.A}, area.Dx())...)
	var packed bytes.Buffer
	writer := zlib.NewWriter(&packed)
	_, _ = writer.Write(bytes.Repeat(row, area.Dy()))
	_ = writer.Close()
	return packed.Bytes()
}

var (
	apngCanvas  = image.Rect(0, 0, 40, 40)
	topLeft     = image.Rect(0, 0, 20, 20)
	bottomRight = image.Rect(20, 20, 40, 40)
)

// apngOf plays three times, at 50 ms a frame. With hidden, its default image is yellow and no frame.
func apngOf(hidden bool, frames ...apngFrame) []byte {
	file := slices.Concat([]byte("\x89PNG\r\n\x1a\n"),
		pngChunk("IHDR", []uint32{40, 40}, []byte{8, 6, 0, 0, 0}), pngChunk("acTL", []uint32{uint32(len(frames)), 3}))
	if hidden {
		file = append(file, pngChunk("IDAT", pixelsOf(apngCanvas, testimg.Yellow))...)
	}
	var sequence uint32
	for i, f := range frames {
		place := []uint32{uint32(f.area.Dx()), uint32(f.area.Dy()), uint32(f.area.Min.X), uint32(f.area.Min.Y)}
		file = append(file, pngChunk("fcTL", sequence, place, []uint16{1, 20}, f.dispose, f.blend)...)
		sequence++
		if i == 0 && !hidden {
			file = append(file, pngChunk("IDAT", pixelsOf(f.area, f.colour))...)
		} else {
			file = append(file, pngChunk("fdAT", sequence, pixelsOf(f.area, f.colour))...)
			sequence++
		}
	}
	return append(file, pngChunk("IEND")...)
}

func expectFrames(t *testing.T, file []byte, width, height int, frames ...[]color.NRGBA) {
	t.Helper()
	if got := infoOf(t, file); got.Frames != len(frames) || !got.Animated() {
		t.Fatalf("the %s has %d frames, want %d", got.Format, got.Frames, len(frames))
	}
	for i, quadrants := range frames {
		testimg.Expect(t, look(t, file, fmt.Sprint("format=png&frame=", i)), width, height, quadrants...)
	}
}

func TestAPNGStaysAnimated(t *testing.T) {
	const clearIt, restore, over = 1, 2, 1
	r, g, b, none := testimg.Red, testimg.Green, testimg.Blue, testimg.Transparent
	halfBlue, purple := color.NRGBA{30, 60, 220, 128}, color.NRGBA{125, 45, 125, 255}
	frames := []apngFrame{
		{apngCanvas, r, 0, 0},
		{topLeft, halfBlue, restore, over},
		{bottomRight, g, clearIt, 0},
		{topLeft, b, 0, 0},
	}
	want := [][]color.NRGBA{{r}, {purple, r, r, r}, {r, r, r, g}, {b, r, r, none}}
	for _, hidden := range []bool{false, true} {
		file := apngOf(hidden, frames...)
		expectFrames(t, file, 40, 40, want...)
		for format, accepted := range map[Format][]Format{PNG: nil, WebP: {AVIF, WebP}} {
			result := render(t, file, "w=32&q=95", accepted...)
			if result.Format != format || result.Warning != "" {
				t.Errorf("accepting %v gave %s, with %q", accepted, result.Format, result.Warning)
			}
			expectFrames(t, result.Bytes, 32, 32, want...)
			if got := timingOf(t, render(t, result.Bytes, "format=gif").Bytes); got.plays != 3 || got.total() != 200 {
				t.Errorf("as %s it plays as %v", format, got)
			}
		}
		// A decoder that knows no APNG must not find the hidden image either.
		for _, query := range []string{"format=png", "format=origin", "format=jpeg"} {
			testimg.Expect(t, look(t, file, query), 40, 40, r)
		}
	}
	testimg.Expect(t, look(t, apngOf(true, frames[0]), "format=origin"), 40, 40, r)
}

func TestFaultyAPNGGivesItsDefaultImageAndAWarning(t *testing.T) {
	file := apngOf(false, apngFrame{area: apngCanvas, colour: testimg.Red}, apngFrame{area: image.Rect(30, 30, 50, 50)})
	result := render(t, file, "w=20")
	testimg.Expect(t, testimg.Decode(t, result.Bytes), 20, 20, testimg.Red)
	if !strings.Contains(result.Warning, "APNG") {
		t.Errorf("the warning is %q", result.Warning)
	}
	whole := apngOf(false, apngFrame{area: apngCanvas}, apngFrame{area: topLeft}, apngFrame{area: topLeft})
	expectRefused(t, whole[:len(whole)-20], "w=20", Damaged, "cut short")
}

func TestAVIFAndJPEGXLSequencesStayAnimated(t *testing.T) {
	var (
		stills []image.Image
		frames []apngFrame
		want   [][]color.NRGBA
	)
	for _, c := range frameColours {
		stills = append(stills, testimg.Flat(40, 40, c))
		frames = append(frames, apngFrame{area: apngCanvas, colour: c})
		want = append(want, []color.NRGBA{c})
	}
	for withoutAccept, file := range map[Format][]byte{
		WebP: avifOf(t, "--fps 20", stills...),
		GIF:  madeBy(t, "cjxl", "-e 3 -d 0", apngOf(false, frames...)),
	} {
		expectFrames(t, file, 40, 40, want...)
		testimg.Expect(t, look(t, file, "format=jpeg"), 40, 40, frameColours[0])
		result := render(t, file, "w=20")
		expectFrames(t, result.Bytes, 20, 20, want...)
		if got := timingOf(t, result.Bytes); result.Format != withoutAccept || got.total() != 150 {
			t.Errorf("the %s became a %s that plays as %v", Sniff(file), result.Format, got)
		}
	}
}

func gifOf(t *testing.T, screen image.Point, delay int, disposal byte, areas ...image.Rectangle) []byte {
	g := &gif.GIF{Config: image.Config{Width: screen.X, Height: screen.Y}}
	for i, area := range areas {
		g.Image = append(g.Image, image.NewPaletted(area, color.Palette{frameColours[i%3], testimg.White}))
		g.Delay = append(g.Delay, delay)
		g.Disposal = append(g.Disposal, disposal)
	}
	var file bytes.Buffer
	if err := gif.EncodeAll(&file, g); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestGIFKeepsItsCanvasAndClearsToTransparent(t *testing.T) {
	r, g, b, none := testimg.Red, testimg.Green, testimg.Blue, testimg.Transparent
	for _, screen := range []image.Point{{640, 480}, {800, 600}, {802, 600}, {2400, 1800}} {
		half := screen.Div(2)
		areas := []image.Rectangle{{Max: half}, {half, screen}, image.Rect(half.X, 0, screen.X, half.Y)}
		for disposal, want := range map[byte][][]color.NRGBA{
			gif.DisposalNone:       {{r, none, none, none}, {r, none, none, g}, {r, b, none, g}},
			gif.DisposalBackground: {{r, none, none, none}, {none, none, none, g}, {none, b, none, none}},
			gif.DisposalPrevious:   {{r, none, none, none}, {none, none, none, g}, {none, b, none, none}},
		} {
			for _, format := range []string{"gif", "webp"} {
				result := render(t, gifOf(t, screen, 5, disposal, areas...), "w=40&q=95&format="+format)
				expectFrames(t, result.Bytes, 40, 30, want...)
			}
		}
	}
}

func TestGIFPixelsAgreeWithGosDecoder(t *testing.T) {
	for _, colours := range []int{2, 5, 256} {
		var file bytes.Buffer
		if err := gif.Encode(&file, testimg.Noise(300, 200, 1), &gif.Options{NumColors: colours}); err != nil {
			t.Fatal(err)
		}
		ours := look(t, file.Bytes(), "format=png")
		if _, worst := testimg.Difference(t, ours, testimg.Decode(t, file.Bytes())); worst > 0 {
			t.Errorf("with %d colours a pixel is %.0f levels off", colours, worst)
		}
	}
}

// withWebPDelays sets the time of every frame.
func withWebPDelays(file []byte, delay byte) []byte {
	file = bytes.Clone(file)
	for chunk := file[12:]; len(chunk) >= 8; chunk = chunk[8+(binary.LittleEndian.Uint32(chunk[4:])+1)&^1:] {
		if string(chunk[:4]) == "ANMF" {
			copy(chunk[20:], []byte{delay, 0, 0})
		}
	}
	return file
}

func TestGIFThatWeWriteKeepsThePaceOfABrowser(t *testing.T) {
	const frames = 30
	webp := render(t, drawGIF(t, frames, 0), "format=webp").Bytes
	whole := slices.Repeat([]image.Rectangle{apngCanvas}, frames)
	for name, c := range map[string]struct {
		file []byte
		time int
	}{
		"12 ms":         {withWebPDelays(webp, 12), 12 * frames},
		"16 ms":         {withWebPDelays(webp, 16), 16 * frames},
		"33 ms":         {withWebPDelays(webp, 33), 33 * frames},
		"5 ms":          {withWebPDelays(webp, 5), 100 * frames},
		"a GIF's 0 ms":  {gifOf(t, apngCanvas.Max, 0, 0, whole...), 100 * frames},
		"a GIF's 10 ms": {gifOf(t, apngCanvas.Max, 1, 0, whole...), 100 * frames},
	} {
		for _, query := range []string{"format=gif", "format=gif&w=20"} {
			got := timingOf(t, render(t, c.file, query).Bytes)
			if slices.Min(got.delays) < 20 || got.total() < c.time-10 || got.total() > c.time+20 {
				t.Errorf("%s with %s: %v take %d ms, want %d", name, query, got.delays, got.total(), c.time)
			}
		}
	}
}
