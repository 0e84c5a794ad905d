package transform

import (
	"fmt"
	"image/color"
	"math"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/encode"
)

func textured(t *testing.T, grain uint8) []byte {
	noise := testimg.Noise(400, 300, 1)
	return testimg.PNG(t, testimg.Draw(400, 300, func(x, y int) color.NRGBA {
		c, n := waves(float64(x), float64(y)), noise.NRGBAAt(x, y).R%grain
		return color.NRGBA{c.R - n, c.G - n, c.B - n, 255}
	}))
}

func TestAutoQualityOfATinyImage(t *testing.T) {
	testimg.Expect(t, look(t, testimg.PNG(t, testimg.Flat(3, 1, testimg.Red)), "q=auto&format=webp"), 3, 1, testimg.Red)
}

func TestMaxBytesLowersQualityAndThenSize(t *testing.T) {
	file := textured(t, 28)
	want := testimg.QuadrantMeans(testimg.Decode(t, file))
	for _, format := range []string{"jpeg", "webp", "png", "gif", "webp&q=auto", "jpeg&rotation=0.01"} {
		free := len(render(t, file, "format="+format).Bytes)
		for _, limit := range []int{free, free * 7 / 10, 1500} {
			result := render(t, file, fmt.Sprintf("format=%s&max_bytes=%d", format, limit))
			keepsSize := limit == free || limit > 1500 && result.Format != PNG && result.Format != GIF
			if len(result.Bytes) > limit || len(result.Bytes) < limit/2 || (result.Width == 400) != keepsSize {
				t.Errorf("%s within %d: %d bytes at width %d", format, limit, len(result.Bytes), result.Width)
			}
			got := testimg.QuadrantMeans(testimg.Decode(t, result.Bytes))
			if math.Abs(got[1][0]-want[1][0])+math.Abs(got[2][1]-want[2][1]) > 16 {
				t.Errorf("%s within %d shows something else", format, limit)
			}
		}
	}
	moving := render(t, drawGIF(t, 6, 0), "max_bytes=1000&w=1200&enlarge=1").Bytes
	if len(moving) > 1000 || len(timingOf(t, moving).delays) != 6 {
		t.Errorf("the animation has %d bytes", len(moving))
	}
	expectRefused(t, drawGIF(t, 60, 0), "max_bytes=500", BadParameter, "max_bytes is too small")
}

func TestVersionCoversTheEncoders(t *testing.T) {
	version := standard.Version()
	for _, part := range []string{"libaom ", "libwebp ", "zlib ", "png ", fmt.Sprintf(" %x ", encode.Fingerprint())} {
		if !strings.Contains(version, part) {
			t.Errorf("%q lacks %q", version, part)
		}
	}
}
