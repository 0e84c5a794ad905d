package overviews

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/records"
)

// record is the latest overview of a container, and what it was drawn from. That
// of a deleted one has only its version, so that no URL is used for two images.
type record struct {
	Answer      Summary `json:"answer"`
	Description string  `json:"description_sha256"`
	// Sources has the origin's version of each shown image, or "" for one that was missing.
	Sources map[string]string `json:"sources"`
}

func (r *record) isDeleted() bool { return r.Answer.Key == "" }

// keptDescription stands apart from the record, which every read of an overview fetches.
type keptDescription struct {
	// Digest is that of the record that it was drawn into.
	Digest      string      `json:"sha256"`
	Description Description `json:"description"`
	// Withheld keeps a refresh by someone with more rights from showing the author more.
	Withheld map[string]bool `json:"withheld"`
}

func (s *Store) markDeleted(ctx context.Context, id string) error {
	if err := s.descriptions.Delete(ctx, id); err != nil {
		return err
	}
	_, err := s.records.Update(ctx, id, func(r *record, _ bool) error {
		if r.isDeleted() {
			return records.ErrUnchanged
		}
		*r = record{Answer: Summary{Version: r.Answer.Version}}
		return nil
	})
	return err
}

// BucketEmptied forgets all of a bucket's overviews but their last version numbers.
func (s *Store) BucketEmptied(ctx context.Context, bucket string) error {
	return s.eachRecord(ctx, bucket, s.markDeleted)
}

// BucketDeleted deletes a bucket's records.
func (s *Store) BucketDeleted(ctx context.Context, bucket string) error {
	return s.eachRecord(ctx, bucket, func(ctx context.Context, id string) error {
		return errors.Join(s.descriptions.Delete(ctx, id), s.records.Delete(ctx, id))
	})
}

func (s *Store) eachRecord(ctx context.Context, bucket string, do func(ctx context.Context, id string) error) error {
	ids, err := s.records.Versions(ctx, bucket+"/")
	if err != nil {
		return err
	}
	return parallel.ForEach(slices.Collect(maps.Keys(ids)), func(_ int, id string) error { return do(ctx, id) })
}
