package main

import (
	"context"
	"fmt"
	"math"
	"time"
)

// shortestRound makes a round's tail, when clients run out of work, weigh little.
const shortestRound = 1200 * time.Millisecond

// fiveSizes is what a page with a srcset and a thumbnail asks of a new source.
var fiveSizes = []testCase{{640, 0, "webp"}, {320, 0, "webp"}, {1280, 0, "webp"}, {960, 0, "webp"}, {200, 200, "webp"}}

// warmUp returns the passes that fill a round, going by the peer.
func (b *bench) warmUp(ctx context.Context, pair [2]*target, k kind) (passes int, _ error) {
	var r round
	for _, t := range pair {
		var err error
		w := workload{k.files, []testCase{{width: 500, format: "jpeg"}}, b.clients, 1}
		if r, err = b.load(ctx, t, w, 0); err != nil {
			return 0, err
		}
	}
	requests := max(shortestRound.Seconds()*r.perSecond, float64(2*b.clients))
	return int(math.Ceil(requests / float64(len(k.files)))), nil
}

func (b *bench) reportRenders(ctx context.Context, pair [2]*target, k kind, cases []testCase) error {
	passes, err := b.warmUp(ctx, pair, k)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("%s, %d files", k.name, len(k.files))
	printHeading(title, "Renders/s", "Speed", "p50 ms", "p99 ms", "CPU ms", "Peak MiB", "Bytes", "Distortion")
	if b.measures("cold") {
		product := 1.0
		for _, c := range cases {
			speed, err := b.reportWorkload(ctx, pair, c.String(), workload{k.files, []testCase{c}, b.clients, passes})
			if err != nil {
				return err
			}
			product *= speed
		}
		mean := math.Pow(product, 1/float64(len(cases)))
		printRow("geometric mean", "", fmt.Sprintf("%.2f×", mean), "", "", "", "", "", "")
	}
	if b.measures("sizes") {
		_, err = b.reportWorkload(ctx, pair, "five sizes", workload{k.files, fiveSizes, b.clients, (passes + 1) / 2})
	}
	return err
}

// reportWorkload prints a row, and returns Refract's speed as a multiple of the peer's.
func (b *bench) reportWorkload(ctx context.Context, pair [2]*target, name string, w workload) (float64, error) {
	rounds, err := b.byTurns(pair, func(t *target, n int) (round, error) { return b.load(ctx, t, w, n*w.passes) })
	if err != nil {
		return 0, err
	}
	memory, distortion := "-", "-"
	if b.measures("memory") {
		var peaks [2]float64
		for side, t := range pair {
			if peaks[side], err = b.peakMiB(ctx, t, w); err != nil {
				return 0, err
			}
		}
		memory = both("%.0f", peaks)
	}
	if b.measures("distortion") {
		scores, err := b.distortion(ctx, w, [2]round{rounds[0][0], rounds[1][0]})
		if err != nil {
			return 0, err
		}
		distortion = times(scores)
	}
	speed := compare(rounds, func(r round) float64 { return r.perSecond })
	printRow(name, both("%.1f", speed), times(speed),
		both("%.0f", compare(rounds, func(r round) float64 { return median(r.millis) })),
		both("%.0f", compare(rounds, func(r round) float64 { return quantile(r.millis, 0.99) })),
		both("%.0f", compare(rounds, func(r round) float64 { return r.cpuMillis })),
		memory, times(compare(rounds, round.bytes)), distortion)
	return speed[0] / speed[1], nil
}

func (b *bench) reportIdle(ctx context.Context, pair [2]*target, k kind, cases []testCase) error {
	printHeading(k.name+", one at a time", "p50 ms")
	for _, c := range cases {
		rounds, err := b.byTurns(pair, func(t *target, n int) (round, error) {
			return b.load(ctx, t, workload{k.files, []testCase{c}, 1, 1}, n)
		})
		if err != nil {
			return err
		}
		printRow(c.String(), both("%.0f", compare(rounds, func(r round) float64 { return median(r.millis) })))
	}
	return nil
}
