package overview

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/app/internal/state/records"
)

// record is the latest overview of a container, and what it was drawn from. That
// of a deleted one has only its version, so that no URL is used for two pictures.
type record struct {
	Answer      summary `json:"answer"`
	Description string  `json:"description_sha256"`
	// Sources has the origin's version of each shown image, or "" for one that was missing.
	Sources map[string]string `json:"sources"`
}

func (r *record) isDeleted() bool { return r.Answer.Key == "" }

// newTable returns the overviews' records.
func newTable(store records.Store) records.Table[record] {
	return records.NewTable[record](store, "overviews", 1)
}

func (a *api) markDeleted(ctx context.Context, id string) error {
	_, err := a.records.Update(ctx, id, func(r *record, _ bool) error {
		if r.isDeleted() {
			return records.ErrUnchanged
		}
		*r = record{Answer: summary{Version: r.Answer.Version}}
		return nil
	})
	return err
}

// BucketEmptied forgets all of a bucket's overviews but their last version numbers.
func (a *api) BucketEmptied(ctx context.Context, bucket string) error {
	return a.eachRecord(ctx, bucket, a.markDeleted)
}

// BucketDeleted deletes a bucket's records.
func (a *api) BucketDeleted(ctx context.Context, bucket string) error {
	return a.eachRecord(ctx, bucket, a.records.Delete)
}

func (a *api) eachRecord(ctx context.Context, bucket string, do func(ctx context.Context, id string) error) error {
	const parallel = 16
	ids, err := a.records.Versions(ctx, bucket+"/")
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(parallel)
	for id := range ids {
		group.Go(func() error { return do(ctx, id) })
	}
	return group.Wait()
}
