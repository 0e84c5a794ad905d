package raster

import (
	"bytes"
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/testkit/seeded"
)

func drawScaling(t *rapid.T) (*Image, Scaling) {
	side := rapid.IntRange(1, 70)
	source := New(side.Draw(t, "w"), side.Draw(t, "h"), rapid.SampledFrom([]int{Grey, RGB, RGBA}).Draw(t, "channels"))
	_, _ = rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "noise")}).Read(source.Pix)
	share := rapid.Float64Range(0.05, 1)
	w, h := share.Draw(t, "window w")*float64(source.W), share.Draw(t, "window h")*float64(source.H)
	window := geometry.Rect{
		X: share.Draw(t, "x") * (float64(source.W) - w),
		Y: share.Draw(t, "y") * (float64(source.H) - h),
		W: w,
		H: h,
	}
	return source, Scaling{
		Source:        geometry.Dimensions{W: source.W, H: source.H},
		Channels:      source.Channels,
		Premultiplied: source.Channels == RGBA,
		Window:        window,
		Output:        geometry.Dimensions{W: side.Draw(t, "out w"), H: side.Draw(t, "out h")},
	}
}

func resample(source *Image, s Scaling, stripRows int) *Resampler {
	r := NewResampler(s)
	for y := 0; y < source.H; y += stripRows {
		bounds := image.Rect(0, y, source.W, min(y+stripRows, source.H))
		r.Push(Strip{bounds, source.Pix[y*source.Stride():], source.Stride()})
	}
	return r
}

// exactWeights is the textbook filter in floating point, by source pixel.
func exactWeights(start, length float64, count, i, first, end int) map[int]float64 {
	step := length / float64(count)
	centre, stretch := start+(float64(i)+0.5)*step-0.5, max(1, step)
	weights, total := map[int]float64{}, 0.0
	for x := int(centre-3*stretch) - 1; float64(x) < centre+3*stretch; x++ {
		weight := 1.0
		if d := math.Pi * math.Abs(float64(x)-centre) / stretch; d >= 3*math.Pi {
			continue
		} else if d > 1e-9 {
			weight = 3 * math.Sin(d) * math.Sin(d/3) / (d * d)
		}
		weights[min(max(x, first), end-1)] += weight
		total += weight
	}
	for x := range weights {
		weights[x] /= total
	}
	return weights
}

func TestResamplerIsWithinOneLevelOfExactLanczos(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		source, s := drawScaling(t)
		r := resample(source, s, rapid.IntRange(1, 20).Draw(t, "strip"))
		if !r.Done() {
			t.Fatal("rows are missing")
		}
		out, needs := r.Image(), s.Needs()
		for range 5 {
			x, y := rapid.IntRange(0, out.W-1).Draw(t, "px"), rapid.IntRange(0, out.H-1).Draw(t, "py")
			c := rapid.IntRange(0, out.Channels-1).Draw(t, "channel")
			want := 0.0
			across := exactWeights(s.Window.X, s.Window.W, out.W, x, needs.Min.X, needs.Max.X)
			for sy, wy := range exactWeights(s.Window.Y, s.Window.H, out.H, y, needs.Min.Y, needs.Max.Y) {
				for sx, wx := range across {
					want += wx * wy * float64(source.Pix[sy*source.Stride()+sx*source.Channels+c])
				}
			}
			if got := out.Pix[y*out.Stride()+x*out.Channels+c]; math.Abs(float64(got)-min(max(want, 0), 255)) > 1 {
				t.Fatalf("pixel %d,%d is %d, want %.2f", x, y, got, want)
			}
		}
	})
}

func TestKernelsGiveTheSameBytes(t *testing.T) {
	if !useAVX2 {
		t.Skip("this CPU has only the portable kernel")
	}
	defer func() { useAVX2 = true }()
	seeded.Check(t, func(t *rapid.T) {
		source, s := drawScaling(t)
		s.Levels = rapid.SampledFrom([]Levels{{}, {219.0 / 255, 16}}).Draw(t, "levels")
		useAVX2 = true
		fast := resample(source, s, 8).Image()
		useAVX2 = false
		if !bytes.Equal(fast.Pix, resample(source, s, 8).Image().Pix) {
			t.Fatal("the kernels differ")
		}
	})
}

func TestFlatColourSurvivesAnExtremeReduction(t *testing.T) {
	source := New(60000, 2, Grey)
	for i := range source.Pix {
		source.Pix[i] = 201
	}
	if got := source.Resize(geometry.Dimensions{W: 1, H: 1}).Pix[0]; got != 201 {
		t.Errorf("got %d", got)
	}
}

func TestOrientationsCompose(t *testing.T) {
	source := &Image{W: 3, H: 2, Channels: Grey, Pix: []byte{1, 2, 3, 4, 5, 6}}
	if got := source.Orient(QuarterTurn).Pix; !bytes.Equal(got, []byte{4, 1, 5, 2, 6, 3}) {
		t.Errorf("a quarter turn gave %v", got)
	}
	for first := 1; first <= 8; first++ {
		for second := 1; second <= 8; second++ {
			a, b := FromEXIF(first), FromEXIF(second)
			if !bytes.Equal(source.Orient(a).Orient(b).Pix, source.Orient(a.Then(b)).Pix) {
				t.Errorf("%d then %d differs from their composition", first, second)
			}
		}
	}
}
