package raster

// #include "raster.h"
import "C"

import (
	"math"
	"sync"
)

const (
	lobes        = 3
	stepsPerLobe = 1024
	unitWeight   = 1 << C.RF_WEIGHT_BITS
	// slop keeps rounding error in a window from pulling in a neighbouring pixel.
	slop = 1e-6
)

// lanczosTable spares each render some tens of thousands of sines.
var lanczosTable = sync.OnceValue(func() *[lobes*stepsPerLobe + 1]float64 {
	table := [lobes*stepsPerLobe + 1]float64{1}
	for i := 1; i < lobes*stepsPerLobe; i++ {
		x := math.Pi * float64(i) / stepsPerLobe
		table[i] = lobes * math.Sin(x) * math.Sin(x/lobes) / (x * x)
	}
	return &table
})

// axis maps a stretch of source pixels, which may begin and end inside a pixel,
// to a number of output pixels.
type axis struct {
	start, step float64
	count       int
	// first and end bound the source pixels that are read. The outermost ones
	// replace those beyond, so nothing from outside a crop bleeds in.
	first, end int
}

func newAxis(start, length float64, available, count int) axis {
	first := min(max(0, int(math.Floor(start+slop))), available-1)
	end := max(min(available, int(math.Ceil(start+length-slop))), first+1)
	return axis{start, length / float64(count), count, first, end}
}

func (a axis) copies() bool {
	return math.Abs(a.step-1)*float64(a.count) < slop && math.Abs(a.start-math.Round(a.start)) < slop
}

func (a axis) radius() float64 {
	if a.copies() {
		return 0.5
	}
	return lobes * max(1, a.step)
}

// taps is the most source pixels that one output pixel draws on.
func (a axis) taps() int { return min(int(math.Ceil(2*a.radius())), a.end-a.first) }

// filter holds, for each output pixel, its first source pixel (counted from the
// axis's first) and a row of weights.
type filter struct {
	starts  []int32
	weights []int16
	taps    int
}

// filter pads taps and pixels to a multiple of block with zero weights. Each
// pixel's weights add up to gain exactly, so a flat colour stays flat.
func (a axis) filter(block int, gain float64) filter {
	taps, padded := roundUp(a.taps(), block), roundUp(a.count, block)
	f := filter{make([]int32, padded), make([]int16, padded*taps), taps}
	table := lanczosTable()
	exact := make([]float64, a.taps())
	radius := a.radius()
	toTable := stepsPerLobe / max(1, a.step)
	for i := range a.count {
		centre := a.start + (float64(i)+0.5)*a.step - 0.5
		low := int(math.Floor(centre-radius)) + 1
		start := min(max(low, a.first), a.end-len(exact))
		clear(exact)
		total := 0.0
		for x := low; float64(x) < centre+radius; x++ {
			weight := table[int(math.Abs(float64(x)-centre)*toTable+0.5)]
			exact[min(max(x-start, 0), len(exact)-1)] += weight
			total += weight
		}
		f.starts[i] = int32(start - a.first)
		scale := gain * unitWeight / total
		sum, given := 0.0, 0
		for k, weight := range exact {
			sum += weight * scale
			due := int(math.Floor(sum + 0.5))
			f.weights[i*taps+k] = int16(due - given)
			given = due
		}
	}
	return f
}

func roundUp(n, block int) int { return (n + block - 1) / block * block }
