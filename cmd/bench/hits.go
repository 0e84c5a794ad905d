package main

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/refract/refract/internal/testkit/proctree"
)

const hitBytes = 12_000

// popularVariant finds the first width at which an image reaches hitBytes.
func (b *bench) popularVariant(ctx context.Context, ours *target) (c testCase, size int, _ error) {
	c = testCase{width: 40, format: "jpeg"}
	for size < hitBytes && c.width < 1000 {
		c.width += 4
		body, _, err := get(ctx, ours.url(b.files[0], c, b.quality))
		if err != nil {
			return c, 0, err
		}
		size = len(body)
	}
	return c, size, nil
}

func (b *bench) reportHits(ctx context.Context, ours *target) error {
	c, size, err := b.popularVariant(ctx, ours)
	if err != nil {
		return err
	}
	nginx, err := b.startNginx(ctx, "nginx", ours, 1<<30)
	if err != nil {
		return err
	}
	defer nginx.stop()
	disk, err := b.startRefract(ctx, "disk", "--cache-memory", "0")
	if err != nil {
		return err
	}
	defer disk.stop()

	printHeading(fmt.Sprintf("Hits of %d bytes", size), "Requests/s, Refract / nginx", "Speed")
	for i, t := range []*target{ours, disk} {
		rounds, err := b.byTurns([2]*target{t, nginx}, func(t *target, _ int) (round, error) {
			return b.wrk(ctx, t, t.url(b.files[0], c, b.quality))
		})
		if err != nil {
			return err
		}
		speed := compare(rounds, func(r round) float64 { return r.perSecond })
		printRow([]string{"from memory", "from disk"}[i], both("%.0f", speed), times(speed))
	}
	return b.reportHitsUnderLoad(ctx, ours, ours.url(b.files[0], c, b.quality))
}

var wrkFigures = regexp.MustCompile(`(?s)(\d+) requests in .*Requests/sec:\s*([\d.]+)`)

func (b *bench) wrk(ctx context.Context, server *target, address string) (r round, _ error) {
	if _, _, err := get(ctx, address); err != nil {
		return r, err
	}
	t := b.toolchain(ctx)
	cpuBefore := proctree.CPU(server.pid)
	output := t.run("wrk", "--threads", max(1, runtime.NumCPU()/2), "--connections", 64, "--duration", "3s", address)
	cpu := proctree.CPU(server.pid) - cpuBefore
	figures := wrkFigures.FindStringSubmatch(output)
	if t.err != nil {
		return r, t.err
	}
	if figures == nil || strings.Contains(output, "Non-2xx") || strings.Contains(output, "Socket errors") {
		return r, fmt.Errorf("wrk saw failures:\n%s", output)
	}
	requests, _ := strconv.ParseFloat(figures[1], 64)
	r.perSecond, _ = strconv.ParseFloat(figures[2], 64)
	r.cpuMillis = cpu.Seconds() * 1000 / requests
	return r, nil
}

// reportHitsUnderLoad times a hit every millisecond while renders fill every core.
func (b *bench) reportHitsUnderLoad(ctx context.Context, ours *target, address string) error {
	done := make(chan error, 1)
	go func() {
		w := workload{b.files, []testCase{{width: 1111, format: "webp"}}, 2 * runtime.NumCPU(), 1 + 100/len(b.files)}
		_, err := b.load(ctx, ours, w, 0)
		done <- err
	}()
	var millis []float64
	for len(done) == 0 || len(millis) == 0 {
		asked := time.Now()
		if _, _, err := get(ctx, address); err != nil {
			return err
		}
		millis = append(millis, time.Since(asked).Seconds()*1000)
		time.Sleep(time.Millisecond)
	}
	const layout = "\nA hit while renders fill every core: p50 %.2f ms, p99 %.2f ms (%d hits).\n"
	fmt.Printf(layout, median(millis), quantile(millis, 0.99), len(millis))
	return <-done
}
