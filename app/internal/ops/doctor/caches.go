package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/app/internal/state/locks"
)

func checkCacheFolder(c *config.Config) []finding {
	if c.CacheDisk == 0 {
		return []finding{passed("cache folder", "is turned off")}
	}
	// The server makes the folder, so it is enough that its nearest ancestor can be written.
	dir, _ := filepath.Abs(c.CacheDir)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	probe, err := os.CreateTemp(dir, ".refract-doctor")
	if err == nil {
		_, err = probe.Write(make([]byte, 4096))
		err = errors.Join(err, probe.Close(), os.Remove(probe.Name()))
	}
	var disk unix.Statfs_t
	if err == nil {
		err = unix.Statfs(dir, &disk)
	}
	if err != nil {
		remedy := "give this user " + c.CacheDir + ", or choose another with --cache-dir"
		return []finding{failed("cache folder", err, remedy)}
	}
	free := disk.Bavail * uint64(disk.Bsize)
	if wanted := uint64(c.CacheDisk); free < wanted && free+usedBy(c.CacheDir) < wanted {
		cause := fmt.Sprintf("%s is free, too little for a cache of %s", humanize.IBytes(free), humanize.IBytes(wanted))
		return []finding{warning("cache folder", cause, "lower --cache-disk")}
	}
	return []finding{passed("cache folder", "%s can be written, with %s free", c.CacheDir, humanize.IBytes(free))}
}

func usedBy(dir string) (bytes uint64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil {
				bytes += uint64(info.Size())
			}
		}
		return nil
	})
	return bytes
}

func checkRedis(ctx context.Context, c *config.Config) []finding {
	client, err := fleet.OpenRedis(c.Redis)
	if err != nil {
		return nil
	}
	defer func() { _ = client.Close() }()
	length, err := client.XLen(ctx, c.RedisStream).Result()
	if err != nil {
		return []finding{failed("redis", err, reachRemedy+"; a password goes in the URL")}
	}
	trial := locks.Locks{Redis: locks.NewRedis(client, c.RedisStream, slog.New(slog.DiscardHandler))}
	nothing := func(context.Context) error { return nil }
	if err := trial.Hold(ctx, []locks.Place{{Key: probeName()}}, nothing); err != nil {
		return []finding{warning("redis", err, "let this user run scripts on the keys "+c.RedisStream+":lock:*")}
	}
	return []finding{passed("redis", "answers and gives locks; the stream has %d entries", length)}
}
