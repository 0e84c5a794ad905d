package transform

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"slices"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

type timing struct {
	delays []int
	plays  int
}

func (t timing) total() (sum int) {
	for _, delay := range t.delays {
		if delay <= 10 {
			delay = 100 // as browsers play it
		}
		sum += delay
	}
	return sum
}

func timingOf(t *testing.T, file []byte) (found timing) {
	t.Helper()
	if Sniff(file) == GIF {
		g, err := gif.DecodeAll(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		for _, delay := range g.Delay {
			found.delays = append(found.delays, 10*delay)
		}
		if g.LoopCount != 0 {
			found.plays = max(1, g.LoopCount+1)
		}
		return found
	}
	for chunk := file[12:]; len(chunk) >= 8; chunk = chunk[8+(binary.LittleEndian.Uint32(chunk[4:])+1)&^1:] {
		switch string(chunk[:4]) {
		case "ANIM":
			found.plays = int(binary.LittleEndian.Uint16(chunk[12:]))
		case "ANMF":
			found.delays = append(found.delays, int(binary.LittleEndian.Uint32(chunk[20:])&0xffffff))
		}
	}
	return found
}

var frameColours = []color.NRGBA{testimg.Red, testimg.Green, testimg.Blue}

// drawGIF makes frames that are white but for a coloured square in the middle.
func drawGIF(t *testing.T, frames, repeats int) []byte {
	t.Helper()
	g := &gif.GIF{LoopCount: repeats}
	for i := range frames {
		frame := image.NewPaletted(image.Rect(0, 0, 120, 40), color.Palette{testimg.White, frameColours[i%3]})
		draw.Draw(frame, image.Rect(40, 0, 80, 40), image.NewUniform(frameColours[i%3]), image.Point{}, draw.Src)
		g.Image, g.Delay = append(g.Image, frame), append(g.Delay, 5+10*(i%3))
	}
	var file bytes.Buffer
	if err := gif.EncodeAll(&file, g); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestEachFrameIsCroppedAndKeepsItsTime(t *testing.T) {
	for repeats, plays := range map[int]int{0: 0, -1: 1, 2: 3} {
		queries := []string{
			"w=20&h=20",
			"crop=45,5,20,20",
			"crop=square&w=20&rotation=10",
			"w=20&h=20&rotation=90&blur=1",
		}
		for _, query := range queries {
			for _, format := range []Format{GIF, WebP} {
				result := render(t, drawGIF(t, 3, repeats), query+"&format="+string(format))
				got := timingOf(t, result.Bytes)
				if !slices.Equal(got.delays, []int{50, 150, 250}) || got.plays != plays {
					t.Errorf("%s as %s: got %v, want %d plays", query, format, got, plays)
				}
				expectNoMetadata(t, result.Bytes)
				for i, want := range frameColours {
					testimg.Expect(t, look(t, result.Bytes, fmt.Sprint("format=png&frame=", i)), 20, 20, want)
				}
			}
		}
	}
}

func TestAnimationPicksAFormatThatMoves(t *testing.T) {
	file := drawGIF(t, 3, 0)
	for want, accepted := range map[Format][]Format{WebP: {AVIF, WebP}, GIF: {AVIF}} {
		result := render(t, file, "w=60", accepted...)
		if result.Format != want || len(timingOf(t, result.Bytes).delays) != 3 {
			t.Errorf("accepting %v gave %s", accepted, result.Format)
		}
	}
	testimg.Expect(t, look(t, file, "w=20&h=20&format=jpeg"), 20, 20, testimg.Red)
	testimg.Expect(t, look(t, file, "w=20&h=20&frame=2"), 20, 20, testimg.Blue)
	expectRefused(t, file, "frame=3", BadParameter, "0 to 2")
}

func TestAnimationLimitsCountWhatIsDecoded(t *testing.T) {
	file := drawGIF(t, 30, 0)
	tooTight := map[string]Limits{
		"max-frames":               {Frames: 29},
		"max-animation-megapixels": {AnimationMegapixels: 0.1},
	}
	for mention, limits := range tooTight {
		r := NewRenderer(Config{Limits: limits})
		_, err := r.Prepare(file, parse(t, "w=20"), nil)
		expectRefusal(t, err, SourceTooLarge, mention)
		testimg.Expect(t, testimg.Decode(t, renderWith(t, r, file, "w=20&h=20&frame=1").Bytes), 20, 20, testimg.Green)
	}
}
