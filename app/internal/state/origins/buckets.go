package origins

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// undated is a bucket whose origin does not say when it was made.
func undated(name string) origin.Bucket { return origin.Bucket{Name: name, Created: time.Unix(0, 0)} }

// Buckets implements [origin.Writable]. If the main origin will not list its
// buckets, they are those that the settings name.
func (s *Set) Buckets(ctx context.Context) ([]origin.Bucket, error) {
	buckets, listed, err := s.listMain(ctx)
	if err == nil && !listed {
		buckets, err = s.findNamed(ctx)
	}
	if err != nil {
		return nil, err
	}
	buckets = slices.DeleteFunc(buckets, func(b origin.Bucket) bool { return s.hasOwn(b.Name) })
	for name := range maps.Keys(s.own) {
		buckets = append(buckets, undated(name))
	}
	slices.SortFunc(buckets, func(a, b origin.Bucket) int { return strings.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(buckets, func(b origin.Bucket) bool { return !s.canExist(b.Name) }), nil
}

func (s *Set) hasOwn(bucket string) bool {
	_, has := s.own[bucket]
	return has
}

func (s *Set) canExist(bucket string) bool {
	root, err := s.Root(bucket)
	return err == nil && !s.hides(root, "")
}

func (s *Set) listMain(ctx context.Context) (buckets []origin.Bucket, listed bool, _ error) {
	if s.main == nil || s.main.Writable == nil {
		return nil, false, nil
	}
	buckets, err := s.main.Writable.Buckets(ctx)
	isRefused := errors.Is(err, origin.ErrDenied) || errors.Is(err, origin.ErrUnsupported)
	if isRefused && s.main.Capabilities.MayHideBuckets {
		return nil, false, nil
	}
	return buckets, true, err
}

func (s *Set) findNamed(ctx context.Context) (buckets []origin.Bucket, _ error) {
	for _, name := range s.named {
		exists, err := s.HasBucket(ctx, name)
		if err != nil && !errors.Is(err, origin.ErrDenied) {
			return nil, err
		}
		if exists || err != nil {
			buckets = append(buckets, undated(name))
		}
	}
	return buckets, nil
}

// Bucket describes one bucket, or returns [origin.ErrNotFound].
func (s *Set) Bucket(ctx context.Context, name string) (origin.Bucket, error) {
	if !s.canExist(name) {
		return origin.Bucket{}, origin.ErrNotFound
	}
	if s.hasOwn(name) {
		return undated(name), nil
	}
	buckets, listed, err := s.listMain(ctx)
	if i := slices.IndexFunc(buckets, func(b origin.Bucket) bool { return b.Name == name }); i >= 0 {
		return buckets[i], nil
	}
	exists := false
	if err == nil && !listed {
		exists, err = s.HasBucket(ctx, name)
	}
	if err == nil && !exists {
		err = origin.ErrNotFound
	}
	return undated(name), err
}

// HasBucket trusts the settings for a bucket with its own origin, and a web site has any.
func (s *Set) HasBucket(ctx context.Context, bucket string) (bool, error) {
	switch {
	case !s.canExist(bucket):
		return false, nil
	case s.hasOwn(bucket), s.main.Writable == nil:
		return true, nil
	}
	return s.main.Writable.HasBucket(ctx, bucket)
}

// MakeBucket makes it in the main origin.
func (s *Set) MakeBucket(ctx context.Context, bucket string) error {
	root, err := s.Root(bucket)
	switch {
	case s.hasOwn(bucket):
		return origin.ErrConflict
	case err != nil:
		return refusal("this server has no main origin to make a bucket in")
	}
	return root.Make(ctx)
}

// RemoveBucket implements [origin.Writable].
func (s *Set) RemoveBucket(ctx context.Context, bucket string) error {
	root, err := s.Root(bucket)
	switch {
	case err != nil:
		return err
	case s.hasOwn(bucket):
		return refusal("this bucket has an origin of its own, so only the server's settings can remove it")
	case s.leadsToReserved(root, ""):
		return refusal("this bucket cannot be removed, as the server keeps its own records in it")
	case root.Writable == nil:
		return errReadOnly
	}
	return root.Writable.RemoveBucket(ctx, bucket)
}

func refusal(message string) error {
	return fault.New(http.StatusBadRequest, "bad_request", "%s", message)
}
