package saliency

import (
	"image"
	"image/color"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// plainDifference is one that neither noise nor a JPEG's ringing reaches, so a thin line counts.
const plainDifference = 96

// Content returns the bounds of what differs from a border's colour by more than
// a threshold, or all of the image if nothing does. Faint specks do not count.
// The image is RGBA, and not premultiplied.
func Content(m *raster.Image, border color.NRGBA, threshold int) image.Rectangle {
	whole := image.Rect(0, 0, m.W, m.H)
	counts := func(x, y int) bool {
		for channel := range raster.RGBA {
			own := deviation(m, x, y, channel, border)
			if max(own, -own) > threshold+plainDifference {
				return true
			}
			agreeing := 0
			for i := 0; i < 9 && max(own, -own) > threshold; i++ {
				other := deviation(m, x-1+i%3, y-1+i/3, channel, border)
				if max(other, -other) > threshold && (other > 0) == (own > 0) {
					agreeing++
				}
			}
			if agreeing >= 5 {
				return true
			}
		}
		return false
	}
	var found image.Rectangle
	for y := range m.H {
		first, last := 0, m.W-1
		for first <= last && !counts(first, y) {
			first++
		}
		for last > first && !counts(last, y) {
			last--
		}
		if first <= last {
			found = found.Union(image.Rect(first, y, last+1, y+1))
		}
	}
	if found.Empty() {
		return whole
	}
	return found
}

// deviation is how far a sample is above the border's, with colours weighted by their alpha.
func deviation(m *raster.Image, x, y, channel int, border color.NRGBA) int {
	const alpha = 3
	pixel := m.Pix[min(max(y, 0), m.H-1)*m.Stride()+min(max(x, 0), m.W-1)*raster.RGBA:]
	if channel == alpha {
		return int(pixel[alpha]) - int(border.A)
	}
	level := [...]uint8{border.R, border.G, border.B}[channel]
	return (int(pixel[channel])*int(pixel[alpha]) - int(level)*int(border.A)) / 0xff
}
