package proxy

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"os"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// redThenBlue is an animation of two frames.
func redThenBlue(t *testing.T) []byte {
	animation := &gif.GIF{Delay: []int{10, 10}}
	for _, c := range []color.Color{testimg.Red, testimg.Blue} {
		animation.Image = append(animation.Image, image.NewPaletted(image.Rect(0, 0, 80, 80), color.Palette{c}))
	}
	var file bytes.Buffer
	if err := gif.EncodeAll(&file, animation); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestSourceOfAnotherTypeGetsTheWholeTransform(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.get("cat.jpg?w=10").Expect(t, 200)
	cat := s.sources.get(name{label: "photos/cat.jpg"})
	s.config.Cache.Delete(s.sources.originalKey(cat.label, cat.state().record))
	s.put("cat.jpg", redThenBlue(t))
	response := s.get("cat.jpg?w=20&frame=0&format=gif").Expect(t, 200)
	if got, err := gif.DecodeAll(bytes.NewReader(response.Body)); err != nil || len(got.Image) != 1 {
		t.Errorf("it is not one frame: %v", err)
	}
	testimg.ExpectPixel(t, response.Image(t), 5, 5, testimg.Red)
}

func TestDamagedFrameIsNotHeldAgainstTheOthers(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := redThenBlue(t)
	// These are codes of the last frame that its table does not have yet.
	copy(file[len(file)-30:], bytes.Repeat([]byte{0xff}, 20))
	s.put("damaged.gif", file)
	s.get("damaged.gif?w=40").Expect(t, 422)
	testimg.ExpectPixel(t, s.get("damaged.gif?w=20&frame=0").Expect(t, 200).Image(t), 5, 5, testimg.Red)
}

func TestDateOfADeletedImageDoesNotMatchTheFallback(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(s *site) { s.config.Fallback = func(string) string { return "flat.png" } })
	s.paint(testimg.Red)
	date := s.get("flat.png").Header.Get("Last-Modified")
	if err := os.Remove(filepath.Join(s.dir, "photos/cat.jpg")); err != nil {
		t.Fatal(err)
	}
	for _, headers := range [][]string{{"If-Modified-Since", date}, {"If-Range", date, "Range", "bytes=9-"}} {
		response := s.get("cat.jpg", headers...).Expect(t, 200, "Refract-Fallback", "not_found")
		testimg.ExpectPixel(t, response.Image(t), 5, 5, testimg.Red)
	}
}
