package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/internal/testkit/proctree"
)

// workload asks every file for one size before it asks any for the next.
type workload struct {
	files   []string
	sizes   []testCase
	clients int
	// passes is how many fresh copies of each file a round has.
	passes int
}

// round is one turn of one server.
type round struct {
	perSecond, cpuMillis float64
	millis               []float64
	// outputs holds the first pass's bodies, by size and by file.
	outputs [][][]byte
}

// load runs a workload on fresh sources, at sizes from the nth nudge on.
func (b *bench) load(ctx context.Context, t *target, w workload, nudge int) (r round, _ error) {
	sources, err := b.freshCopies(t, slices.Repeat(w.files, w.passes))
	if err != nil {
		return r, err
	}
	r.millis = make([]float64, len(w.sizes)*len(sources))
	for range w.sizes {
		r.outputs = append(r.outputs, make([][]byte, len(w.files)))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(w.clients)
	started := time.Now()
	cpuBefore := proctree.CPU(t.pid)
	for i := range r.millis {
		group.Go(func() error {
			size, source := i/len(sources), i%len(sources)
			pass := source / len(w.files)
			address := t.url(sources[source], w.sizes[size].nudged(nudge+pass), b.quality)
			asked := time.Now()
			body, header, err := get(ctx, address)
			r.millis[i] = time.Since(asked).Seconds() * 1000
			if pass == 0 {
				r.outputs[size][source] = body
			}
			if strings.Contains(header.Get("Cache-Status"), "hit") {
				return fmt.Errorf("%s came from a cache; give the peer's URLs a {nonce}", address)
			}
			return err
		})
	}
	err = group.Wait()
	count := float64(len(r.millis))
	r.perSecond = count / time.Since(started).Seconds()
	r.cpuMillis = (proctree.CPU(t.pid) - cpuBefore).Seconds() * 1000 / count
	return r, err
}

func (r round) bytes() (total float64) {
	for _, body := range slices.Concat(r.outputs...) {
		total += float64(len(body))
	}
	return total
}

// peakMiB takes a turn of its own, as reading a process's memory slows it.
func (b *bench) peakMiB(ctx context.Context, t *target, w workload) (peak float64, _ error) {
	done := make(chan error, 1)
	go func() {
		_, err := b.load(ctx, t, w, b.rounds*w.passes)
		done <- err
	}()
	for len(done) == 0 {
		peak = max(peak, float64(proctree.Memory(t.pid))/(1<<20))
		time.Sleep(20 * time.Millisecond)
	}
	return peak, <-done
}

// byTurns alternates the servers, and which of them goes first.
func (b *bench) byTurns(pair [2]*target, turn func(t *target, n int) (round, error)) (rounds [2][]round, _ error) {
	for n := range b.rounds {
		for _, side := range []int{n % 2, 1 - n%2} {
			r, err := turn(pair[side], n)
			if err != nil {
				return rounds, err
			}
			rounds[side] = append(rounds[side], r)
		}
	}
	return rounds, nil
}

// compare reduces each server's rounds to the median of a figure.
func compare(rounds [2][]round, figure func(round) float64) (sides [2]float64) {
	for side := range sides {
		var values []float64
		for _, r := range rounds[side] {
			values = append(values, figure(r))
		}
		sides[side] = median(values)
	}
	return sides
}

func both(format string, sides [2]float64) string {
	return fmt.Sprintf(format+" / "+format, sides[0], sides[1])
}

func times(sides [2]float64) string { return fmt.Sprintf("%.2f×", sides[0]/sides[1]) }
