package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

const hitBytes = 12_000

// nginxConfig is nginx at its best: a worker for each core, open files cached, no log.
const nginxConfig = `%s daemon off; worker_processes auto; pid nginx.pid; error_log stderr; events {}
http {
  access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; open_file_cache max=1000;
  client_body_temp_path t1; proxy_temp_path t2; fastcgi_temp_path t3; uwsgi_temp_path t4; scgi_temp_path t5;
  proxy_cache_path nginx-cache keys_zone=images:1m;
  server { listen %s; location / { proxy_pass %s; proxy_cache images; } }
}`

func (b *bench) startNginx(ctx context.Context, upstream *target) (*target, error) {
	address, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	config := filepath.Join(b.scratch, "nginx.conf")
	user := ""
	if os.Geteuid() == 0 {
		user = "user root;"
	}
	if err := os.WriteFile(config, fmt.Appendf(nil, nginxConfig, user, address, upstream.base), 0o600); err != nil {
		return nil, err
	}
	return launch(ctx, "nginx", address, "nginx", "-e", "stderr", "-p", b.scratch, "-c", config)
}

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
	nginx, err := b.startNginx(ctx, ours)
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
			return b.wrk(ctx, t.url(b.files[0], c, b.quality))
		})
		if err != nil {
			return err
		}
		speed := compare(rounds, func(r round) float64 { return r.perSecond })
		printRow([]string{"from memory", "from disk"}[i], both("%.0f", speed), times(speed))
	}
	return b.reportHitsUnderLoad(ctx, ours, ours.url(b.files[0], c, b.quality))
}

var wrkRate = regexp.MustCompile(`Requests/sec:\s*([\d.]+)`)

func (b *bench) wrk(ctx context.Context, address string) (r round, err error) {
	if _, _, err := get(ctx, address); err != nil {
		return r, err
	}
	t := b.toolchain(ctx)
	output := t.run("wrk", "--threads", max(1, runtime.NumCPU()/2), "--connections", 64, "--duration", "3s", address)
	rate := wrkRate.FindStringSubmatch(output)
	if t.err != nil {
		return r, t.err
	}
	if rate == nil || strings.Contains(output, "Non-2xx") || strings.Contains(output, "Socket errors") {
		return r, fmt.Errorf("wrk saw failures:\n%s", output)
	}
	r.perSecond, err = strconv.ParseFloat(rate[1], 64)
	return r, err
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
