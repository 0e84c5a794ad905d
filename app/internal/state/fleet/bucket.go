// Package fleet joins nodes through systems that exist already: an S3 bucket of
// variants, and a Redis stream of changes. No node knows of another.
package fleet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/origin"
)

// Bucket holds the shared tier's blobs.
type Bucket struct{ place *origins.Private }

// NewBucket needs a place in a store that can expire objects.
func NewBucket(place *origins.Private) *Bucket { return &Bucket{place} }

// Prepare makes the bucket and its lifecycle rule, and keeps trying until it has
// or ctx ends. With days at 0 the rule is the operator's business.
func (b *Bucket) Prepare(ctx context.Context, days int, log *slog.Logger) {
	for pause := time.Second; ; pause = min(2*pause, 10*time.Minute) {
		err := b.prepare(ctx, days)
		if err == nil || ctx.Err() != nil {
			return
		}
		log.Warn("the shared cache's bucket is not ready", "bucket", b.place.Bucket, "error", err)
		sleep(ctx, pause)
	}
}

func (b *Bucket) prepare(ctx context.Context, days int) error {
	if err := b.place.Prepare(ctx); err != nil || days == 0 {
		return err
	}
	if err := b.place.Capabilities.Expire(ctx, b.place.Bucket, b.place.Prefix+cache.SharedPrefix, days); err != nil {
		return fmt.Errorf("setting its lifecycle rule, which shared-cache-days=0 leaves to you: %w", err)
	}
	return nil
}

// Get implements [cache.Blobs].
func (b *Bucket) Get(ctx context.Context, name string) ([]byte, error) {
	_, body, err := b.place.Get(ctx, name, origin.GetOptions{})
	if errors.Is(err, origin.ErrNotFound) {
		return nil, fs.ErrNotExist
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = body.Close() }()
	return io.ReadAll(io.LimitReader(body, cache.MaxSharedBytes))
}

// Put implements [cache.Blobs].
func (b *Bucket) Put(ctx context.Context, name string, content []byte) error {
	return b.place.Put(ctx, name, bytes.NewReader(content), origin.PutOptions{Size: int64(len(content))})
}

// DeleteAll implements [cache.Blobs].
func (b *Bucket) DeleteAll(ctx context.Context, prefix string) error {
	const atOnce = 8
	deletions, ctx := errgroup.WithContext(ctx)
	deletions.SetLimit(atOnce)
	for listed, err := range b.place.List(ctx, origin.ListOptions{Prefix: prefix, NamesOnly: true}) {
		if err != nil {
			return errors.Join(deletions.Wait(), err)
		}
		deletions.Go(func() error { return b.place.Delete(ctx, listed.Key) })
	}
	return deletions.Wait()
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
