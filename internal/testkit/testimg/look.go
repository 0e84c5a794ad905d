package testimg

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	_ "image/gif" // registers the decoder
	"math"
	"testing"

	"golang.org/x/image/webp"
)

// Decode reads a still JPEG, PNG, GIF or WebP file.
func Decode(t testing.TB, file []byte) *image.NRGBA {
	t.Helper()
	decode := func() (image.Image, error) {
		m, _, err := image.Decode(bytes.NewReader(file))
		return m, err
	}
	isWebP := bytes.HasPrefix(file, []byte("RIFF"))
	if isWebP {
		decode = func() (image.Image, error) { return webp.Decode(bytes.NewReader(file)) }
	}
	m, err := decode()
	if err != nil {
		t.Fatalf("decoding %.60q: %v", file, err)
	}
	switch planes := m.(type) {
	case *image.NYCbCrA:
		return fromLimitedRange(&planes.YCbCr, func(x, y int) uint8 { return planes.A[planes.AOffset(x, y)] })
	case *image.YCbCr:
		if isWebP {
			return fromLimitedRange(planes, func(int, int) uint8 { return 255 })
		}
	}
	out := image.NewNRGBA(m.Bounds())
	draw.Draw(out, out.Rect, m, image.Point{}, draw.Src)
	return out
}

// fromLimitedRange is needed because Go takes WebP's planes for full-range ones.
func fromLimitedRange(m *image.YCbCr, alpha func(x, y int) uint8) *image.NRGBA {
	level := func(v float64) uint8 { return uint8(min(max(v+0.5, 0), 255)) }
	return Draw(m.Rect.Dx(), m.Rect.Dy(), func(x, y int) color.NRGBA {
		c := m.YCbCrAt(x, y)
		luma := 1.1644 * (float64(c.Y) - 16)
		cb, cr := float64(c.Cb)-128, float64(c.Cr)-128
		return color.NRGBA{
			R: level(luma + 1.596*cr),
			G: level(luma - 0.3918*cb - 0.813*cr),
			B: level(luma + 2.0172*cb),
			A: alpha(x, y),
		}
	})
}

func onWhite(c color.NRGBA) [3]float64 {
	a := float64(c.A) / 255
	return [3]float64{float64(c.R)*a + 255*(1-a), float64(c.G)*a + 255*(1-a), float64(c.B)*a + 255*(1-a)}
}

// QuadrantMeans returns the mean colour on white of the top-left, top-right,
// bottom-left and bottom-right quarters.
func QuadrantMeans(m *image.NRGBA) (means [4][3]float64) {
	w, h := m.Rect.Dx(), m.Rect.Dy()
	for i := range means {
		// The middle pixel of an odd side counts for both halves.
		area := image.Rect(0, 0, (w+1)/2, (h+1)/2).Add(image.Pt(i%2*(w/2), i/2*(h/2)))
		for y := area.Min.Y; y < area.Max.Y; y++ {
			for x := area.Min.X; x < area.Max.X; x++ {
				for c, v := range onWhite(m.NRGBAAt(x, y)) {
					means[i][c] += v / float64(area.Dx()*area.Dy())
				}
			}
		}
	}
	return means
}

// Difference returns the mean and the largest difference of two images of one
// size, in levels, as they look on white.
func Difference(t testing.TB, a, b *image.NRGBA) (mean, worst float64) {
	t.Helper()
	if a.Rect != b.Rect {
		t.Fatalf("sizes differ: %v and %v", a.Rect.Max, b.Rect.Max)
	}
	for y := range a.Rect.Dy() {
		for x := range a.Rect.Dx() {
			other := onWhite(b.NRGBAAt(x, y))
			for c, v := range onWhite(a.NRGBAAt(x, y)) {
				mean += math.Abs(v - other[c])
				worst = max(worst, math.Abs(v-other[c]))
			}
		}
	}
	return mean / float64(3*a.Rect.Dx()*a.Rect.Dy()), worst
}

// Near reports whether two colours are as close as lossy encoding leaves them.
func Near(a, b color.NRGBA) bool {
	const tolerance = 12
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= tolerance }
	nearColour := near(a.R, b.R) && near(a.G, b.G) && near(a.B, b.B)
	return near(a.A, b.A) && (b.A == 0 || nearColour)
}

// ExpectPixel checks one pixel.
func ExpectPixel(t testing.TB, m *image.NRGBA, x, y int, want color.NRGBA) {
	t.Helper()
	if got := m.NRGBAAt(x, y); !image.Pt(x, y).In(m.Rect) || !Near(got, want) {
		t.Errorf("pixel %d,%d of %v is %v, want %v", x, y, m.Rect.Max, got, want)
	}
}

// Expect checks an image's size, and the colour in the middle of each quadrant.
// One colour stands for all four.
func Expect(t testing.TB, m *image.NRGBA, w, h int, quadrants ...color.NRGBA) {
	t.Helper()
	if m.Rect.Max != image.Pt(w, h) {
		t.Fatalf("the size is %v, want %d×%d", m.Rect.Max, w, h)
	}
	for i := range 4 {
		ExpectPixel(t, m, w*(1+i%2*2)/4, h*(1+i/2*2)/4, quadrants[i%len(quadrants)])
	}
}

// ExpectQuadrants checks that an image is [Quadrants] at the given size.
func ExpectQuadrants(t testing.TB, m *image.NRGBA, w, h int) {
	t.Helper()
	Expect(t, m, w, h, Red, Green, Blue, Yellow)
}
