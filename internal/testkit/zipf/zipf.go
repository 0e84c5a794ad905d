// Package zipf draws seeded traces of requests, in which a few items are asked for often and most are rare.
// The standard library's generator takes only exponents above 1, and web traffic's are below.
package zipf

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Trace yields the same ranks for the same seed.
type Trace struct {
	// Random is the trace's own source, for whatever else a request needs.
	Random *rand.Rand
	// sums has the total weight up to each rank.
	sums []float64
}

// New returns a trace in which rank r, from 0, has the weight 1/(r+1)^exponent.
func New(seed uint64, exponent float64, items int) *Trace {
	t := &Trace{Random: rand.New(rand.NewPCG(seed, 0)), sums: make([]float64, items)}
	sum := 0.0
	for rank := range t.sums {
		sum += math.Pow(float64(rank+1), -exponent)
		t.sums[rank] = sum
	}
	return t
}

// Next returns the next request's rank.
func (t *Trace) Next() int {
	rank, _ := slices.BinarySearch(t.sums, t.Random.Float64()*t.sums[len(t.sums)-1])
	return rank
}
