package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
)

// tally is the bytes of a set of images, and the worst score that each metric gives one of them.
type tally scoredAnswer

func (t *tally) count(v scoredAnswer) {
	t.bytes += v.bytes
	for i, score := range v.scores {
		t.scores[i] = max(t.scores[i], score)
	}
}

// fixedQualities are the steps between which a fixed quality's bytes are interpolated.
var fixedQualities = []int{50, 65, 75, 82, 88, 93}

// reportAuto compares quality=auto with the fixed quality whose worst image is as bad as auto's worst.
func (b *bench) reportAuto(ctx context.Context, ours *target, cases []testCase) error {
	t := b.toolchain(ctx)
	printHeading("quality=auto / fixed", "Bytes, by "+metricNames[0], "Bytes, by "+metricNames[1], "Mean")
	for _, c := range cases {
		var auto tally
		fixed := make([]tally, len(fixedQualities))
		for _, file := range b.files {
			b.setReference(ctx, t, ours, file, c)
			auto.count(b.measure(t, t.fetch(ctx, ours.url(file, c, "auto"), "")))
			for i, quality := range fixedQualities {
				fixed[i].count(b.measure(t, t.fetch(ctx, ours.url(file, c, strconv.Itoa(quality)), "")))
			}
		}
		row, mean := []string{c.String()}, 0.0
		for metric, score := range auto.scores {
			share := auto.bytes / bytesAt(fixed, metric, score)
			row = append(row, fmt.Sprintf("%.2f×", share))
			mean += share / 2
		}
		printRow(append(row, fmt.Sprintf("%.2f×", mean))...)
	}
	return t.err
}

// bytesAt reads between the two steps whose worst scores lie around the given one, or else beyond the outermost.
func bytesAt(steps []tally, metric int, score float64) float64 {
	i := slices.IndexFunc(steps, func(t tally) bool { return t.scores[metric] <= score })
	if i < 0 {
		i = len(steps) - 1
	}
	low, high := steps[max(i, 1)-1], steps[max(i, 1)]
	share := (low.scores[metric] - score) / (low.scores[metric] - high.scores[metric])
	return low.bytes + share*(high.bytes-low.bytes)
}
