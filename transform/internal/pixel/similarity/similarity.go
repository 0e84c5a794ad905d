// Package similarity estimates how visibly an encoded image differs from its
// pixels, at several scales in Lab: by its structure, and by its worst blotches.
package similarity

import (
	"math"
	"sync"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// The weights say how much each scale counts, from full size down, for L, a and b. Those of structure
// were fitted to SSIMULACRA, and those of blotches to Butteraugli, on other photos than they are measured on.
var (
	structureWeights = [3][4]float64{{0.25, 0.35, 0.25, 0.15}, {0.006, 0.03, 0.03, 0.03}, {0.006, 0.03, 0.03, 0.03}}
	blotchWeights    = [3][4]float64{{0.29, 0, 0, 8.8}, {0.2, 0, 0, 0}, {0, 0, 0, 5.15}}
)

// The limits are about what the worst of some thirty photos suffers at quality 80.
const structureLimit, blotchLimit = 0.034, 1.15

const (
	// window is the side of the squares that are compared. It is no multiple of a
	// codec's block, so that squares fall across block edges too.
	window = 5
	// stability is SSIM's own constant, which bounds the weight of flat areas.
	stability = 58
	// curveSteps is the resolution of linear light in the table of Lab's curve.
	curveSteps = 1 << 14
)

type tables struct {
	linear [256]float32
	curve  [curveSteps + 2]float32
}

var labTables = sync.OnceValue(func() *tables {
	t := &tables{}
	for level := range t.linear {
		t.linear[level] = float32(curveSteps * math.Pow(float64(level)/255, 2.2))
	}
	for i := range t.curve {
		light := float64(i) / curveSteps
		if light < 0.008856 {
			t.curve[i] = float32(7.787*light + 0.1379)
		} else {
			t.curve[i] = float32(math.Cbrt(light))
		}
	}
	return t
})

type plane struct {
	w, h int
	pix  []float32
}

// Reference is the image that others are held to.
type Reference struct{ pyramid [3][4]plane }

// NewReference prepares an image, which must not be premultiplied.
func NewReference(m *raster.Image) *Reference {
	r := &Reference{}
	for c, p := range planesOf(m) {
		for scale := range r.pyramid[c] {
			r.pyramid[c][scale] = p
			p = p.halved()
		}
	}
	return r
}

// Distortion returns 0 for the same image, and 1 for one that just looks right.
func (r *Reference) Distortion(m *raster.Image) float64 {
	var structure, blotches float64
	for c, p := range planesOf(m) {
		for scale, reference := range r.pyramid[c] {
			s, b := dissimilarity(reference, p)
			structure += structureWeights[c][scale] * s
			blotches += blotchWeights[c][scale] * b
			p = p.halved()
		}
	}
	return max(structure/structureLimit, math.Sqrt(blotches)/blotchLimit)
}

// planesOf returns L, a and b on about the scale of 8-bit levels. It darkens by
// alpha, as what cannot be seen cannot look wrong.
func planesOf(m *raster.Image) (planes [3]plane) {
	m = m.Convert(max(m.Channels, raster.RGB))
	t := labTables()
	for c := range planes {
		planes[c] = plane{m.W, m.H, make([]float32, m.W*m.H)}
	}
	for i := range m.W * m.H {
		pixel := m.Pix[i*m.Channels:]
		alpha := float32(1)
		if m.Channels == raster.RGBA {
			alpha = float32(pixel[3]) / 255
		}
		r, g, b := alpha*t.linear[pixel[0]], alpha*t.linear[pixel[1]], alpha*t.linear[pixel[2]]
		x := t.curve[int(0.4339*r+0.3762*g+0.1899*b)]
		y := t.curve[int(0.2126*r+0.7152*g+0.0722*b)]
		z := t.curve[int(0.0178*r+0.1095*g+0.8727*b)]
		planes[0].pix[i] = 296*y - 41
		planes[1].pix[i] = 580 * (x - y)
		planes[2].pix[i] = 232 * (y - z)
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

// dissimilarity pools each square's error, relative to the detail that masks it, so that the worst
// count for more. Structure leaves out a shift of the whole square; blotches count it, and are masked less.
func dissimilarity(a, b plane) (structure, blotches float64) {
	squares := 0.0
	for top := 0; top < a.h; top += window {
		for left := 0; left < a.w; left += window {
			var sumA, sumB, squared, errors, n float32
			for y := top; y < min(top+window, a.h); y++ {
				other := b.pix[y*a.w+left:]
				for x, u := range a.pix[y*a.w+left : y*a.w+min(left+window, a.w)] {
					v := other[x]
					sumA += u
					sumB += v
					squared = squared + u*u + v*v // += would round in another order
					errors += (u - v) * (u - v)
					n++
				}
			}
			detail := max(0, squared-(sumA*sumA+sumB*sumB)/n) / n
			share := float64((errors - (sumA-sumB)*(sumA-sumB)/n) / n / (detail + stability))
			structure += share * share
			blotch := float64(errors/n) / math.Sqrt(float64(detail+stability))
			blotches += blotch * blotch * blotch
			squares++
		}
	}
	return math.Sqrt(structure / max(squares, 1)), math.Cbrt(blotches / max(squares, 1))
}
