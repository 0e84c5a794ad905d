package palette

import (
	"math"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// looksTheSame lets a palette move the pixels of an edge, where the eye is
// lenient, but hardly those of a flat area or a gradient, where it sees bands. Both are RGBA.
func looksTheSame(original, reduced *raster.Image) bool {
	const (
		smoothStep, smoothError, smoothShare = 2, 3, 0.005
		largeError, largeShare               = 32, 0.0005
		rootMeanSquare                       = 3
	)
	var banded, large, squares float64
	for at := 0; at < len(original.Pix); at += raster.RGBA {
		wrong := apart(original.Pix[at:], reduced.Pix[at:])
		squares += float64(wrong * wrong)
		if wrong > largeError {
			large++
		}
		above := at - original.Stride()
		if wrong > smoothError && above >= 0 {
			pixel := original.Pix[at:]
			step := max(apart(pixel, original.Pix[at-raster.RGBA:]), apart(pixel, original.Pix[above:]))
			if step <= smoothStep {
				banded++
			}
		}
	}
	pixels := float64(original.W * original.H)
	return banded <= smoothShare*pixels && large <= largeShare*pixels && math.Sqrt(squares/pixels) <= rootMeanSquare
}

// apart returns the largest difference of two RGBA pixels, in levels, with each colour weighted by its alpha.
func apart(a, b []byte) int {
	if [4]byte(a) == [4]byte(b) {
		return 0
	}
	largest := 0
	for c := range 3 {
		difference := (int(a[c])*int(a[3]) - int(b[c])*int(b[3])) / 0xff
		largest = max(largest, difference, -difference)
	}
	return max(largest, int(a[3])-int(b[3]), int(b[3])-int(a[3]))
}
