package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/origin"
)

const (
	reachRemedy       = "check its address, scheme and port, and that it is running"
	credentialsRemedy = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY to a key that may use it"
)

// networkError is any error of a connection, as opposed to an answer over it.
type networkError interface {
	error
	Timeout() bool
}

func s3Remedy(err error) string {
	if _, silent := errors.AsType[networkError](err); silent || errors.Is(err, origin.ErrTimeout) {
		return reachRemedy
	}
	return credentialsRemedy
}

func checkOrigin(ctx context.Context, c *config.Config) []finding {
	store, err := origin.Open(c.Origin, c.OriginOptions)
	if err == nil {
		err = store.Ping(ctx)
	}
	if err != nil {
		return []finding{failed("origin", err, s3Remedy(err))}
	}
	findings := []finding{passed("origin", "answers")}
	if len(c.Public) == 0 && c.Keys.Secret == "" && c.Keys.JWKS == "" {
		const cause = "no bucket is named as public, and no token is accepted"
		findings = append(findings, warning("access", cause, "set --public BUCKET or --jwt-secret"))
	}
	writable, lists := store.(origin.Writable)
	if !lists {
		return findings
	}
	if _, err := writable.Buckets(ctx); err != nil {
		cause := fmt.Sprint("cannot be listed, as the storage API and the studio need: ", err)
		findings = append(findings, warning("buckets", cause, credentialsRemedy))
	}
	for _, bucket := range c.Public {
		if bucket == access.AllBuckets {
			continue
		}
		if exists, err := writable.HasBucket(ctx, bucket); err != nil {
			findings = append(findings, failed("buckets", fmt.Sprintf("%s: %v", bucket, err), s3Remedy(err)))
		} else if !exists {
			const remedy = "correct --public, or make it; in a folder origin, a bucket is a subfolder"
			findings = append(findings, failed("buckets", "the public bucket "+bucket+" does not exist", remedy))
		}
	}
	return findings
}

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

func checkFleet(ctx context.Context, c *config.Config) (findings []finding) {
	if client, err := fleet.OpenRedis(c.Redis); err == nil {
		defer func() { _ = client.Close() }()
		if length, err := client.XLen(ctx, c.RedisStream).Result(); err != nil {
			findings = append(findings, failed("redis", err, reachRemedy+"; a password goes in the URL"))
		} else {
			findings = append(findings, passed("redis", "answers; the stream has %d entries", length))
		}
	}
	if bucket, err := c.OpenSharedBucket(); err == nil && c.SharedBucket != "" {
		exists, err := bucket.Exists(ctx)
		switch {
		case err != nil:
			findings = append(findings, failed("shared cache", err, s3Remedy(err)))
		case exists:
			findings = append(findings, passed("shared cache", "its bucket exists"))
		default:
			findings = append(findings, passed("shared cache", "its service answers; the server will make the bucket"))
		}
	}
	return findings
}
