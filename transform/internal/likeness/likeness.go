// Package likeness estimates how visibly an encoded picture differs from its
// pixels: structural dissimilarity at several scales, in luma and in colour.
package likeness

import (
	"math"

	"github.com/refract/refract/transform/internal/raster"
)

// weights says how much each scale counts, from full size down, for Y, Cb and Cr.
var weights = [3][4]float64{{0.25, 0.35, 0.25, 0.15}, {0, 0.1, 0.1, 0.1}, {0, 0.1, 0.1, 0.1}}

// window is the side of the squares that are compared. It is no multiple of a
// codec's block, so that squares fall across block edges too.
const window = 5

// Stability keeps differences in flat areas from counting without bound.
var Stability float32 = 58

// Power is the pooling exponent.
var Power = 1.0

type plane struct {
	w, h int
	pix  []float32
}

// Reference is the picture that others are held to.
type Reference struct{ pyramid [3][4]plane }

// NewReference prepares a picture, which must not be premultiplied.
func NewReference(m *raster.Image) *Reference {
	r := &Reference{}
	for c, p := range planesOf(m) {
		for scale := range r.pyramid[c] {
			r.pyramid[c][scale], p = p, p.halved()
		}
	}
	return r
}

// Distortion returns 0 for the same picture, and more the worse it looks.
func (r *Reference) Distortion(m *raster.Image) (total float64) {
	for c, p := range planesOf(m) {
		for scale, weight := range weights[c] {
			if weight > 0 {
				total += weight * dissimilarity(r.pyramid[c][scale], p)
			}
			p = p.halved()
		}
	}
	return total
}

// planesOf scales by alpha, as what cannot be seen cannot look wrong.
func planesOf(m *raster.Image) (planes [3]plane) {
	m = m.Convert(max(m.Channels, raster.RGB))
	for c := range planes {
		planes[c] = plane{m.W, m.H, make([]float32, m.W*m.H)}
	}
	for i := range m.W * m.H {
		pixel, alpha := m.Pix[i*m.Channels:], float32(1)
		if m.Channels == raster.RGBA {
			alpha = float32(pixel[3]) / 255
		}
		r, g, b := alpha*float32(pixel[0]), alpha*float32(pixel[1]), alpha*float32(pixel[2])
		y := 0.299*r + 0.587*g + 0.114*b
		planes[0].pix[i], planes[1].pix[i], planes[2].pix[i] = y, 0.564*(b-y), 0.713*(r-y)
	}
	return planes
}

func (p plane) halved() plane {
	half := plane{p.w / 2, p.h / 2, make([]float32, p.w/2*(p.h/2))}
	for y := range half.h {
		upper, lower := p.pix[2*y*p.w:], p.pix[(2*y+1)*p.w:]
		for x := range half.w {
			half.pix[y*half.w+x] = (upper[2*x] + upper[2*x+1] + lower[2*x] + lower[2*x+1]) / 4
		}
	}
	return half
}

// dissimilarity is the error in each square, relative to the detail that masks it.
func dissimilarity(a, b plane) float64 {
	total, squares := 0.0, 0
	for top := 0; top < a.h; top += window {
		for left := 0; left < a.w; left += window {
			var sum, squared, errors, n float32
			for y := top; y < min(top+window, a.h); y++ {
				other := b.pix[y*a.w:]
				for x, v := range a.pix[y*a.w+left : y*a.w+min(left+window, a.w)] {
					difference := v - other[left+x]
					sum, squared, errors, n = sum+v, squared+v*v, errors+difference*difference, n+1
				}
			}
			variance := max(0, squared/n-sum*sum/(n*n))
			total, squares = total+math.Pow(float64(errors/n/(2*variance+Stability)), Power), squares+1
		}
	}
	return math.Pow(total/float64(max(squares, 1)), 1/Power)
}
