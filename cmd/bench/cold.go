package main

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/internal/testkit/proctree"
)

// passes is how often a round goes through the images, so that its tail, when
// clients run out of work, weighs little.
const passes = 3

// round is one turn of one server.
type round struct {
	perSecond, cpuMillis float64
	millis               []float64
	// outputs holds the first pass's bodies, by image.
	outputs [][]byte
}

// load renders every image at sizes from the nth nudge on.
func (b *bench) load(ctx context.Context, t *target, c testCase, nudge, passes, clients int) (round, error) {
	r := round{millis: make([]float64, passes*len(b.files)), outputs: make([][]byte, len(b.files))}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(clients)
	started := time.Now()
	cpuBefore := proctree.CPU(t.pid)
	for i := range r.millis {
		group.Go(func() error {
			file, pass := b.files[i%len(b.files)], i/len(b.files)
			address := t.url(file, c.nudged(nudge+pass), b.quality)
			asked := time.Now()
			body, header, err := get(ctx, address)
			r.millis[i] = time.Since(asked).Seconds() * 1000
			if i < len(r.outputs) {
				r.outputs[i] = body
			}
			if strings.Contains(header.Get("Cache-Status"), "hit") {
				return fmt.Errorf("%s came from a cache; choose cases that lie further apart", address)
			}
			return err
		})
	}
	err := group.Wait()
	count := float64(len(r.millis))
	r.perSecond = count / time.Since(started).Seconds()
	r.cpuMillis = (proctree.CPU(t.pid) - cpuBefore).Seconds() * 1000 / count
	return r, err
}

// peakMiB takes a turn of its own, as reading a process's memory slows it.
func (b *bench) peakMiB(ctx context.Context, t *target, c testCase) (peak float64, _ error) {
	done := make(chan error, 1)
	go func() {
		_, err := b.load(ctx, t, c, b.rounds*(passes+1), 2, b.clients)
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

func (b *bench) warmUp(ctx context.Context, pair [2]*target, width int) error {
	for _, t := range pair {
		if _, err := b.load(ctx, t, testCase{width: width, format: "jpeg"}, 0, 1, b.clients); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) reportCold(ctx context.Context, pair [2]*target, cases []testCase) error {
	if err := b.warmUp(ctx, pair, 2); err != nil {
		return err
	}
	title := fmt.Sprintf("Cold, %d clients", b.clients)
	printHeading(title, "Renders/s", "Speed", "p50 ms", "p99 ms", "CPU ms", "Peak MiB", "Bytes", "Distortion")
	product := 1.0
	for _, c := range cases {
		rounds, err := b.byTurns(pair, func(t *target, n int) (round, error) {
			return b.load(ctx, t, c, n*passes, passes, b.clients)
		})
		if err != nil {
			return err
		}
		var memory [2]float64
		for side, t := range pair {
			if memory[side], err = b.peakMiB(ctx, t, c); err != nil {
				return err
			}
		}
		distortion := "-"
		if b.measures("distortion") {
			scores, err := b.distortion(ctx, c, [2][][]byte{rounds[0][0].outputs, rounds[1][0].outputs})
			if err != nil {
				return err
			}
			distortion = times(scores)
		}
		speed := compare(rounds, func(r round) float64 { return r.perSecond })
		product *= speed[0] / speed[1]
		printRow(c.String(), both("%.1f", speed), times(speed),
			both("%.0f", compare(rounds, func(r round) float64 { return median(r.millis) })),
			both("%.0f", compare(rounds, func(r round) float64 { return quantile(r.millis, 0.99) })),
			both("%.0f", compare(rounds, func(r round) float64 { return r.cpuMillis })),
			both("%.0f", memory),
			times(compare(rounds, round.bytes)), distortion)
	}
	mean := math.Pow(product, 1/float64(len(cases)))
	printRow("geometric mean", "", fmt.Sprintf("%.2f×", mean), "", "", "", "", "", "")
	return nil
}

func (r round) bytes() (total float64) {
	for _, body := range r.outputs {
		total += float64(len(body))
	}
	return total
}

func (b *bench) reportIdle(ctx context.Context, pair [2]*target, cases []testCase) error {
	if err := b.warmUp(ctx, pair, 3); err != nil {
		return err
	}
	printHeading("One image at a time", "p50 ms")
	for _, c := range cases {
		rounds, err := b.byTurns(pair, func(t *target, n int) (round, error) {
			return b.load(ctx, t, c, b.rounds*passes+n, 1, 1)
		})
		if err != nil {
			return err
		}
		printRow(c.String(), both("%.0f", compare(rounds, func(r round) float64 { return median(r.millis) })))
	}
	return nil
}
