package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/service"
)

// fullMemory is the default size of the memory cache on all but small machines.
const fullMemory = 256 << 20

// folders is how many the disk cache spreads its files over.
const folders = 256

// reportFull compares the CPU time of a hit on a crowded server with that on an empty one.
func (b *bench) reportFull(ctx context.Context, ours *target) error {
	c, _, err := b.popularVariant(ctx, ours)
	if err != nil {
		return err
	}
	origin, err := b.startWebOrigin(ctx)
	if err != nil {
		return err
	}
	defer origin.close()
	printHeading("CPU for a hit", "µs, crowded / empty", "Ratio", "Memory MiB, crowded / empty")
	run := fullRun{b, origin, c}
	for _, connections := range b.idleConnections {
		if err := run.withConnections(ctx, connections); err != nil {
			return err
		}
	}
	for _, entries := range b.diskEntries {
		if err := run.withEntries(ctx, entries); err != nil {
			return err
		}
	}
	return nil
}

type fullRun struct {
	*bench
	web     *webOrigin
	popular testCase
}

// compare starts two servers, has crowd prepare the first, and asks both for one variant by turns.
func (r fullRun) compare(ctx context.Context, title, name string, flags []string, crowd func(*target) error) error {
	var pair [2]*target
	for i, name := range []string{name, "empty"} {
		t, err := r.startRefract(ctx, name, append([]string{"--origin", r.web.base}, flags...)...)
		if err != nil {
			return err
		}
		defer t.stop()
		pair[i] = t
	}
	if err := crowd(pair[0]); err != nil {
		return err
	}
	rounds, err := r.byTurns(pair, func(t *target, _ int) (round, error) {
		return r.wrk(ctx, t, t.url(numbered(0, r.files[0]), r.popular, r.quality))
	})
	if err != nil {
		return err
	}
	cpu := compare(rounds, func(r round) float64 { return r.cpuMillis * 1000 })
	memory := [2]float64{float64(proctree.Memory(pair[0].pid) >> 20), float64(proctree.Memory(pair[1].pid) >> 20)}
	printRow(title, both("%.1f", cpu), times(cpu), both("%.0f", memory))
	return nil
}

func (r fullRun) withConnections(ctx context.Context, count int) error {
	const idleTimeout = 2 * time.Minute
	var opened time.Time
	var open []net.Conn
	defer func() {
		for _, conn := range open {
			_ = conn.Close()
		}
	}()
	title := fmt.Sprintf("A full memory cache and %d idle connections", count)
	flags := []string{"--cache-memory", strconv.Itoa(fullMemory)}
	filler := "/img/files/" + numbered(0, fillerName)
	err := r.compare(ctx, title, fmt.Sprint("connections-", count), flags, func(t *target) error {
		if err := fillMemory(ctx, t); err != nil {
			return err
		}
		opened = time.Now()
		for range count {
			conn, err := service.IdleConnection(ctx, t.base, filler)
			if err != nil {
				return err
			}
			open = append(open, conn)
		}
		return nil
	})
	if err == nil && time.Since(opened) > idleTimeout {
		return errors.New("the idle connections timed out before the last round; give fewer --rounds")
	}
	return err
}

// fillMemory asks for each object twice, as an original moves into memory when it is read from disk.
func fillMemory(ctx context.Context, t *target) error {
	group, filling := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for n := range fullMemory / hitBytes {
		group.Go(func() (err error) {
			for i := 0; i < 2 && err == nil; i++ {
				_, _, err = get(filling, t.base+"/img/files/"+numbered(n, fillerName))
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	used, err := t.metric(ctx, `refract_cache_bytes{tier="memory"}`)
	if err == nil && used < 0.99*fullMemory {
		return fmt.Errorf("the memory cache holds only %.0f bytes", used)
	}
	return err
}

func (r fullRun) withEntries(ctx context.Context, count int) error {
	const name = "entries"
	dir := filepath.Join(r.scratch, name)
	defer func() { _ = os.RemoveAll(dir) }()
	if err := linkEntries(dir, count); err != nil {
		return err
	}
	for _, tier := range [][2]string{{"memory", strconv.Itoa(fullMemory)}, {"disk", "0"}} {
		flags := []string{
			"--cache-memory", tier[1],
			"--cache-disk", strconv.Itoa(5000*count + 1<<30), "--cache-disk-entries", strconv.Itoa(count + 1000),
		}
		title := fmt.Sprintf("%d entries on disk, a hit from %s", count, tier[0])
		crowd := func(t *target) error { return awaitListing(ctx, t, count) }
		if err := r.compare(ctx, title, name, flags, crowd); err != nil {
			return err
		}
	}
	return nil
}

// linkEntries fills a cache folder with hard links to a few files, which takes little room.
// The server lists them as entries, and reads none until it is asked for one.
func linkEntries(dir string, count int) error {
	const linksPerFile = 30_000
	for folder := range folders {
		path := filepath.Join(dir, "entries", fmt.Sprintf("%02x", folder))
		if err := os.MkdirAll(path, 0o700); err != nil {
			return err
		}
		var first string
		for n := range count / folders {
			key := cache.NewKey(strconv.Itoa(n*folders + folder))
			key[len(key)-1] = byte(folder)
			name := filepath.Join(path, key.String())
			var err error
			if n%linksPerFile == 0 {
				first = name
				err = os.WriteFile(name, make([]byte, 4000), 0o600)
			} else {
				err = os.Link(first, name)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// awaitListing returns once a server has listed the files of its cache folder.
func awaitListing(ctx context.Context, t *target, count int) error {
	for before := -1.0; ; time.Sleep(5 * time.Second) {
		listed, err := t.metric(ctx, `refract_cache_entries{tier="disk"}`)
		switch {
		case err != nil || int(listed) >= count/folders*folders:
			return err
		case listed == before:
			return fmt.Errorf("only %.0f of %d entries were listed", listed, count)
		}
		before = listed
	}
}
