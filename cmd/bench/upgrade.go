package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/refract/refract/internal/testkit/proctree"
)

// reportUpgrade compares what a browser gets once a variant is upgraded with what it got first.
func (b *bench) reportUpgrade(ctx context.Context, cases []testCase) error {
	ours, err := b.startRefract(ctx, "upgrading", "--upgrade-formats", "avif")
	if err != nil {
		return err
	}
	defer ours.stop()
	t := b.toolchain(ctx)
	printHeading("Upgraded / first", "Bytes", metricNames[0], metricNames[1], "Worse by both", "CPU ms")
	for _, c := range cases {
		var first, upgraded scoredAnswer
		var cpu time.Duration
		worse := 0
		c.format = "auto"
		for _, file := range b.files {
			b.setReference(ctx, t, ours, file, c)
			address := ours.url(file, c, b.quality)
			before := b.measure(t, t.fetch(ctx, address, "image/webp"))
			cpu -= proctree.CPU(ours.pid)
			body := finalAnswer(ctx, t, address)
			cpu += proctree.CPU(ours.pid)
			after := b.measure(t, body)
			first.add(before)
			upgraded.add(after)
			if after.scores[0] > before.scores[0] && after.scores[1] > before.scores[1] {
				worse++
			}
		}
		printRow(c.String(), times([2]float64{upgraded.bytes, first.bytes}),
			times([2]float64{upgraded.scores[0], first.scores[0]}),
			times([2]float64{upgraded.scores[1], first.scores[1]}),
			fmt.Sprintf("%d of %d", worse, len(b.files)), fmt.Sprint(cpu.Milliseconds()/int64(len(b.files))))
	}
	return t.err
}

// finalAnswer asks until the answer is one to keep.
func finalAnswer(ctx context.Context, t *toolchain, address string) []byte {
	for t.err == nil {
		body, header, err := getAccepting(ctx, address, "image/avif,image/webp")
		if t.err = err; !strings.Contains(header.Get("Cache-Control"), "must-revalidate") {
			return body
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil
}
