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

	"github.com/refract/refract/cache"
	"github.com/refract/refract/origin"
)

type expiringStore interface {
	origin.Writable
	Expire(ctx context.Context, bucket, prefix string, days int) error
}

// Bucket holds the shared tier's blobs.
type Bucket struct {
	store expiringStore
	name  string
}

// OpenBucket sends no request.
func OpenBucket(location, name string, options origin.Options) (*Bucket, error) {
	store, err := origin.Open(location, options)
	if err != nil {
		return nil, err
	}
	if s3, expires := store.(expiringStore); expires {
		return &Bucket{s3, name}, nil
	}
	return nil, errors.New("the shared cache needs an S3 service, as the origin or as shared-cache-endpoint")
}

// Exists reports whether the bucket has been made.
func (b *Bucket) Exists(ctx context.Context) (bool, error) { return b.store.HasBucket(ctx, b.name) }

// Prepare makes the bucket and its lifecycle rule, and keeps trying until it has
// or ctx ends. With days at 0 the rule is the operator's business.
func (b *Bucket) Prepare(ctx context.Context, days int, log *slog.Logger) {
	for pause := time.Second; ; pause = min(2*pause, 10*time.Minute) {
		err := b.prepare(ctx, days)
		if err == nil || ctx.Err() != nil {
			return
		}
		log.Warn("the shared cache's bucket is not ready", "bucket", b.name, "error", err)
		sleep(ctx, pause)
	}
}

func (b *Bucket) prepare(ctx context.Context, days int) error {
	exists, err := b.Exists(ctx)
	if err == nil && !exists {
		err = b.store.MakeBucket(ctx, b.name)
	}
	if err != nil && !errors.Is(err, origin.ErrConflict) {
		return err
	}
	if days == 0 {
		return nil
	}
	if err := b.store.Expire(ctx, b.name, cache.SharedPrefix, days); err != nil {
		return fmt.Errorf("setting its lifecycle rule, which shared-cache-days=0 leaves to you: %w", err)
	}
	return nil
}

// Get implements [cache.Blobs].
func (b *Bucket) Get(ctx context.Context, name string) ([]byte, error) {
	_, body, err := b.store.Get(ctx, b.name, name, origin.GetOptions{})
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
	return b.store.Put(ctx, b.name, name, bytes.NewReader(content), origin.PutOptions{Size: int64(len(content))})
}

// DeleteAll implements [cache.Blobs].
func (b *Bucket) DeleteAll(ctx context.Context, prefix string) error {
	const atOnce = 8
	deletions, ctx := errgroup.WithContext(ctx)
	deletions.SetLimit(atOnce)
	for listed, err := range b.store.List(ctx, b.name, origin.ListOptions{Prefix: prefix, NamesOnly: true}) {
		if err != nil {
			return errors.Join(deletions.Wait(), err)
		}
		deletions.Go(func() error { return b.store.Delete(ctx, b.name, listed.Key) })
	}
	return deletions.Wait()
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
