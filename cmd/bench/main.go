// Command bench measures Refract beside a peer, by turns and on one machine, so
// that the ratios hold although the absolute figures drift.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/refract/refract/transform"
)

type settings struct {
	images, binary, serveFlags   string
	peer, dialect                string
	peerPID                      int
	cases, parts, onlyKinds      []string
	rounds, clients              int
	quality                      string
	site                         siteSettings
	idleConnections, diskEntries []int
}

// bench is one run, with its scratch folder and the names of its images.
type bench struct {
	settings
	scratch string
	files   []string
	sizes   map[string]int64
	kinds   []kind
	// copies counts the fresh sources that were made.
	copies int
}

var (
	defaultCases = []string{"200x200:webp", "400:jpeg", "800:jpeg", "1280:webp"}
	defaultParts = []string{"cold", "sizes", "distortion", "hits"}
)

func main() {
	var s settings
	pflag.StringVar(&s.images, "images", "", "folder of images (default: the drawn samples, which are no photos)")
	pflag.StringVar(&s.binary, "refract", "bin/refract",
		"the binary to measure; it is started on loopback with an empty cache")
	pflag.StringVar(&s.serveFlags, "serve-flags", "", "further flags for refract serve")
	pflag.StringVar(&s.peer, "peer", "",
		"URL of a peer on loopback that serves the same folder (default: Refract's general path)")
	pflag.StringVar(&s.dialect, "dialect", "imgproxy",
		"the peer's URLs: imgproxy, imaginary, refract, "+
			"or a template with {file} {width} {height} {format} {quality} {nonce}, and for a site {source}")
	pflag.IntVar(&s.peerPID, "peer-pid", 0,
		"the peer's process, for its CPU time and memory (default: whichever listens on its port)")
	pflag.StringSliceVar(&s.cases, "cases", defaultCases, "WIDTH[xHEIGHT]:FORMAT")
	pflag.StringSliceVar(&s.parts, "parts", defaultParts,
		"what to measure; the others are site, full, memory, idle, upgrade and auto")
	pflag.StringSliceVar(&s.onlyKinds, "kinds", nil, "measure only these sources: baseline, progressive, heic, png, …")
	pflag.IntVar(&s.rounds, "rounds", 5, "turns for each server; figures are medians over them")
	pflag.IntVar(&s.clients, "clients", 4, "concurrent clients")
	pflag.StringVar(&s.quality, "quality", "80", "encoder quality")
	pflag.IntVar(&s.site.sources, "site-sources", 2000, "distinct sources of the site")
	pflag.IntVar(&s.site.warmUp, "site-warm-up", 40_000, "requests that fill the site's caches")
	pflag.IntVar(&s.site.requests, "site-requests", 15_000, "requests that are measured after those")
	pflag.Float64Var(&s.site.exponent, "site-zipf", 0.9, "exponent of the sources' popularity")
	pflag.Float64Var(&s.site.cacheShare, "site-cache", 0.1, "size of the caches, as a share of the originals' size")
	pflag.Uint64Var(&s.site.seed, "site-seed", 1, "seed of the trace")
	pflag.IntSliceVar(&s.idleConnections, "idle-connections", []int{2000, 10_000}, "counts for the part full")
	pflag.IntSliceVar(&s.diskEntries, "disk-entries", []int{2_000_000}, "counts for the part full")
	pflag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, s)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings) (err error) {
	b := &bench{settings: s, sizes: map[string]int64{}}
	cases, err := parseCases(s.cases)
	if err != nil || s.rounds < 1 || s.clients < 1 {
		return errors.Join(err, errors.New("there must be at least one case, round and client"))
	}
	if s.site.sources < 1 || s.site.warmUp < 0 || s.site.requests < 1 || !(s.site.cacheShare > 0) {
		return errors.New("a site needs sources, requests and a cache")
	}
	if b.scratch, err = os.MkdirTemp("", "refract-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	if err := b.findImages(); err != nil {
		return err
	}
	ours, err := b.startRefract(ctx, "Refract")
	if err != nil {
		return err
	}
	defer ours.stop()
	peer, err := b.findPeer(ctx)
	if err != nil {
		return err
	}
	defer peer.stop()

	const layout = "%d images, quality %s, medians of %d rounds. Each cell is Refract / %s.\n"
	fmt.Printf(layout, len(b.files), s.quality, s.rounds, peer.name)
	pair := [2]*target{ours, peer}
	for _, k := range b.kinds {
		if err == nil && (b.measures("cold") || b.measures("sizes")) {
			err = b.reportRenders(ctx, pair, k, cases)
		}
		if err == nil && b.measures("idle") {
			err = b.reportIdle(ctx, pair, k, cases)
		}
	}
	if err == nil && b.measures("hits") {
		err = b.reportHits(ctx, ours)
	}
	if err == nil && b.measures("full") {
		err = b.reportFull(ctx, ours)
	}
	if err == nil && b.measures("site") {
		err = b.reportSite(ctx, peer, cases)
	}
	if err == nil && b.measures("upgrade") {
		err = b.reportUpgrade(ctx, cases)
	}
	if err == nil && b.measures("auto") {
		err = b.reportAuto(ctx, ours, cases)
	}
	return err
}

func (b *bench) measures(part string) bool { return slices.Contains(b.parts, part) }

// testCase is a size and a format. A height of 0 follows the image's shape.
type testCase struct {
	width, height int
	format        string
}

func parseCases(texts []string) (cases []testCase, _ error) {
	for _, text := range texts {
		size, format, _ := strings.Cut(text, ":")
		c := testCase{format: format}
		_, _ = fmt.Sscanf(size, "%dx%d", &c.width, &c.height)
		if c.width < 1 || !transform.Format(format).Writable() {
			return nil, fmt.Errorf("%q is not WIDTH[xHEIGHT]:FORMAT", text)
		}
		cases = append(cases, c)
	}
	return cases, nil
}

func (c testCase) String() string {
	if c.height > 0 {
		return fmt.Sprintf("%d×%d cover, %s", c.width, c.height, c.format)
	}
	return fmt.Sprintf("width %d, %s", c.width, c.format)
}

// nudged returns the nth size near the case's own: 0, -1, +1, -2, …
func (c testCase) nudged(n int) testCase {
	by := (n + 1) / 2 * (1 - 2*(n%2))
	c.width += by
	if c.height > 0 {
		c.height += by
	}
	return c
}

func median(values []float64) float64 { return quantile(values, 0.5) }

func quantile(values []float64, q float64) float64 {
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1)+0.5)]
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func printHeading(cells ...string) {
	fmt.Println()
	printRow(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}
