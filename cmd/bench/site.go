package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/zipf"
)

// siteSettings describe the traffic of a site, and its caches.
type siteSettings struct {
	sources, warmUp, requests int
	exponent, cacheShare      float64
	seed                      uint64
}

// siteRequest is one request of the trace.
type siteRequest struct {
	source string
	size   testCase
}

// siteServer is one side of the comparison, and what it has done. Only its peak memory includes the warm-up.
type siteServer struct {
	front *target
	// processes are those whose CPU time and memory count.
	processes []int
	origin    *webOrigin
	cacheDir  string

	hits, peakMemory int64
	cpu              time.Duration
	millis           []float64
}

// reportSite replays one trace against Refract, and against the peer behind nginx's cache.
func (b *bench) reportSite(ctx context.Context, peer *target, cases []testCase) error {
	trace, originalBytes := b.siteTrace(cases)
	cacheBytes := int64(float64(originalBytes) * b.site.cacheShare)
	ours, stopOurs, err := b.startSiteRefract(ctx, cacheBytes)
	if err != nil {
		return err
	}
	defer stopOurs()
	theirs, stopTheirs, err := b.startSitePeer(ctx, peer, cacheBytes)
	if err != nil {
		return err
	}
	defer stopTheirs()

	pair := [2]*siteServer{ours, theirs}
	for _, s := range pair {
		if err := b.replay(ctx, s, trace[:b.site.warmUp]); err != nil {
			return err
		}
	}
	for _, s := range pair {
		s.hits, s.millis, s.cpu = 0, nil, -s.usedCPU()
		s.origin.sent.Store(0)
	}
	measured := trace[b.site.warmUp:]
	for n := range b.rounds {
		slice := measured[n*len(measured)/b.rounds : (n+1)*len(measured)/b.rounds]
		for _, side := range []int{n % 2, 1 - n%2} {
			if err := b.replay(ctx, pair[side], slice); err != nil {
				return err
			}
		}
	}

	// What a server does in the background during the other's turn counts too.
	for _, s := range pair {
		s.cpu += s.usedCPU()
	}

	const layout = "\nA site of %d sources (%d MiB) in %d sizes, Zipf(%g), caches of %d MiB, %d requests after %d.\n"
	fmt.Printf(layout, b.site.sources, originalBytes>>20, len(cases), b.site.exponent, cacheBytes>>20,
		len(measured), b.site.warmUp)
	printSite(pair, peer.name)
	return nil
}

func printSite(pair [2]*siteServer, peerName string) {
	printHeading("", "Refract", peerName+" behind nginx", "Ratio")
	row := func(name, format string, figure func(s *siteServer, requests float64) float64) {
		var sides [2]float64
		for i, s := range pair {
			sides[i] = figure(s, float64(len(s.millis)))
		}
		printRow(name, fmt.Sprintf(format, sides[0]), fmt.Sprintf(format, sides[1]), times(sides))
	}
	const mib = 1 << 20
	row("Hit ratio", "%.3f", func(s *siteServer, n float64) float64 { return float64(s.hits) / n })
	row("CPU s for 1,000 requests", "%.2f", func(s *siteServer, n float64) float64 {
		return s.cpu.Seconds() * 1000 / n
	})
	row("p50 ms", "%.2f", func(s *siteServer, _ float64) float64 { return median(s.millis) })
	row("p99 ms", "%.0f", func(s *siteServer, _ float64) float64 { return quantile(s.millis, 0.99) })
	row("Origin MiB for 1,000 requests", "%.0f", func(s *siteServer, n float64) float64 {
		return float64(s.origin.sent.Load()) / mib * 1000 / n
	})
	row("Peak memory MiB", "%.0f", func(s *siteServer, _ float64) float64 { return float64(s.peakMemory) / mib })
	row("Disk MiB at the end", "%.0f", func(s *siteServer, _ float64) float64 { return folderBytes(s.cacheDir) / mib })
}

// siteTrace deals the files out to the sources in turn, so that every kind is as popular as any other.
func (b *bench) siteTrace(cases []testCase) (trace []siteRequest, originalBytes int64) {
	fileOf := func(source int) string { return b.files[source%len(b.files)] }
	for source := range b.site.sources {
		originalBytes += b.sizes[fileOf(source)]
	}
	ranks := zipf.New(b.site.seed, b.site.exponent, b.site.sources)
	for range b.site.warmUp + b.site.requests {
		source := ranks.Next()
		trace = append(trace, siteRequest{numbered(source, fileOf(source)), cases[ranks.Random.IntN(len(cases))]})
	}
	return trace, originalBytes
}

// startSiteRefract splits the room between memory and disk, as nginx has no second cache.
func (b *bench) startSiteRefract(ctx context.Context, cacheBytes int64) (_ *siteServer, stop func(), _ error) {
	const name = "site"
	origin, err := b.startWebOrigin(ctx)
	if err != nil {
		return nil, nil, err
	}
	memory := cacheBytes / 16
	t, err := b.startRefract(ctx, name, "--origin", origin.base,
		"--cache-memory", strconv.FormatInt(memory, 10), "--cache-disk", strconv.FormatInt(cacheBytes-memory, 10))
	if err != nil {
		origin.close()
		return nil, nil, err
	}
	s := &siteServer{front: t, processes: []int{t.pid}, origin: origin, cacheDir: filepath.Join(b.scratch, name)}
	return s, func() { t.stop(); origin.close() }, nil
}

// startSitePeer puts nginx before the peer. Without a peer, it takes Refract's general path with no cache.
func (b *bench) startSitePeer(
	ctx context.Context, peer *target, cacheBytes int64,
) (_ *siteServer, stop func(), err error) {
	origin, err := b.startWebOrigin(ctx)
	if err != nil {
		return nil, nil, err
	}
	renderer := &target{base: peer.base, pid: peer.pid, stop: func() {}}
	renderer.template = strings.Replace(peer.template, "local:///{file}", "{source}", 1)
	if !peer.isForeign {
		renderer, err = b.startRefract(ctx, "uncached",
			"--origin", origin.base, "--tuned-path=false", "--cache-memory", "0", "--cache-disk", "0")
	} else if !strings.Contains(renderer.template, "{source}") {
		err = errors.New("for a site, the peer's dialect must be imgproxy, or a template with {source}")
	}
	if err != nil {
		origin.close()
		return nil, nil, err
	}
	nginx, err := b.startNginx(ctx, "site-nginx", renderer, cacheBytes)
	if err != nil {
		renderer.stop()
		origin.close()
		return nil, nil, err
	}
	// A URL must be the same each time, or nothing would be a hit.
	nginx.template = strings.NewReplacer("{source}", origin.base+"/files/{file}", "{nonce}", "0").
		Replace(renderer.template)
	s := &siteServer{
		front:     nginx,
		processes: []int{nginx.pid, renderer.pid},
		origin:    origin,
		cacheDir:  filepath.Join(b.scratch, "site-nginx"),
	}
	return s, func() { nginx.stop(); renderer.stop(); origin.close() }, nil
}

// replay sends a part of the trace, in order, and adds what it measures to the server's figures.
func (b *bench) replay(ctx context.Context, s *siteServer, requests []siteRequest) error {
	stopWatching := s.watchMemory()
	defer stopWatching()
	millis, isHit := make([]float64, len(requests)), make([]bool, len(requests))
	group, sending := errgroup.WithContext(ctx)
	group.SetLimit(b.clients)
	for i, r := range requests {
		group.Go(func() error {
			asked := time.Now()
			_, header, err := get(sending, s.front.url(r.source, r.size, b.quality))
			millis[i], isHit[i] = time.Since(asked).Seconds()*1000, wasHit(header)
			return err
		})
	}
	err := group.Wait()
	s.millis = append(s.millis, millis...)
	for _, hit := range isHit {
		if hit {
			s.hits++
		}
	}
	return err
}

func wasHit(header http.Header) bool {
	if status := header.Get(nginxStatus); status != "" {
		return status == "HIT"
	}
	return strings.Contains(header.Get("Cache-Status"), "hit")
}

func (s *siteServer) usedCPU() (total time.Duration) {
	for _, pid := range s.processes {
		total += proctree.CPU(pid)
	}
	return total
}

// watchMemory looks seldom, as reading a process's memory slows it.
func (s *siteServer) watchMemory() (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			var total int64
			for _, pid := range s.processes {
				total += proctree.Memory(pid)
			}
			s.peakMemory = max(s.peakMemory, total)
			select {
			case <-stopping:
				return
			case <-time.After(500 * time.Millisecond):
			}
		}
	}()
	return func() { close(stopping); <-stopped }
}

func folderBytes(dir string) (total float64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil //nolint:nilerr // a cache may evict a file meanwhile
		}
		if info, err := entry.Info(); err == nil {
			total += float64(info.Size())
		}
		return nil
	})
	return total
}
