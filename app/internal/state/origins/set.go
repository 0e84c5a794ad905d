package origins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/refract/refract/origin"
)

// Set is an [origin.Writable] that sends each bucket to its origin. It is safe for concurrent use.
type Set struct {
	// System holds the records. Shared is nil without a shared cache.
	System, Shared *Private

	main  *Origin
	own   map[string]Root
	named []string
	// reserved has the addresses of the private places. They are hidden by
	// address, as another bucket's origin may lead to them too.
	reserved []string
}

var errReserved = fmt.Errorf("%w: this server keeps the name for its own records", origin.ErrInvalidName)

// Root returns where a bucket is, or [origin.ErrNotFound] if no origin could have it.
func (s *Set) Root(bucket string) (Root, error) {
	if root, hasOwn := s.own[bucket]; hasOwn {
		return root, nil
	}
	root := Root{s.main, Place{Bucket: bucket}}
	if s.main == nil {
		return root, origin.ErrNotFound
	}
	return root, nil
}

// OwnOrigins returns the name of each bucket's own origin.
func (s *Set) OwnOrigins() map[string]string {
	names := map[string]string{}
	for bucket, root := range s.own {
		names[bucket] = root.Name
	}
	return names
}

// Aliases returns the buckets of their own origin that serve an object of an S3 service, with its key in each.
func (s *Set) Aliases(bucket, key string) map[string]string {
	aliases := map[string]string{}
	for name, root := range s.own {
		if rest, isInside := strings.CutPrefix(key, root.Prefix); isInside && root.Bucket == bucket {
			aliases[name] = rest
		}
	}
	return aliases
}

// OtherNames returns the other buckets that may serve a bucket's object, with its key in each.
func (s *Set) OtherNames(bucket, key string) map[string]string {
	root, err := s.Root(bucket)
	if err != nil || len(s.own) == 0 {
		return nil
	}
	path := root.path(key)
	names := map[string]string{}
	for name, other := range s.own {
		if rest, isInside := strings.CutPrefix(path, other.path("")); isInside {
			names[name] = rest
		}
	}
	if s.main != nil && strings.HasPrefix(path, s.main.addressPrefix+"/") {
		if name, rest, _ := strings.Cut(path[len(s.main.addressPrefix)+1:], "/"); !s.hasOwn(name) && rest != "" {
			names[name] = rest
		}
	}
	delete(names, bucket)
	return names
}

func (s *Set) hides(root Root, key string) bool {
	address := root.address(key)
	return slices.ContainsFunc(s.reserved, func(reserved string) bool { return strings.HasPrefix(address, reserved) })
}

// leadsToReserved also covers the folders above a private place.
func (s *Set) leadsToReserved(root Root, key string) bool {
	address := root.address(key)
	return slices.ContainsFunc(s.reserved, func(reserved string) bool { return strings.HasPrefix(reserved, address) })
}

// find returns the root of an object that routes may see.
func (s *Set) find(bucket, key string) (Root, error) {
	if err := origin.CheckName(bucket, key); err != nil {
		return Root{}, err
	}
	root, err := s.Root(bucket)
	if err == nil && s.hides(root, key) {
		return root, origin.ErrNotFound
	}
	return root, err
}

// Get implements [origin.Store].
func (s *Set) Get(
	ctx context.Context, bucket, key string, options origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	root, err := s.find(bucket, key)
	if err != nil {
		return origin.Object{}, nil, err
	}
	return root.Get(ctx, key, options)
}

// Ping reports whether every origin answers.
func (s *Set) Ping(ctx context.Context) (err error) {
	for _, o := range s.All() {
		err = errors.Join(err, o.Ping(ctx))
	}
	return err
}

// Stat implements [origin.Writable].
func (s *Set) Stat(ctx context.Context, bucket, key string) (origin.Object, error) {
	root, err := s.find(bucket, key)
	if err != nil {
		return origin.Object{}, err
	}
	return root.Stat(ctx, key)
}

// CheckWritable refuses a bucket whose origin can only be read.
func (s *Set) CheckWritable(bucket string) error {
	if root, err := s.Root(bucket); err == nil && root.Writable == nil {
		return errReadOnly
	}
	return nil
}

// CheckPut refuses what [Set.Put] would, without a request.
func (s *Set) CheckPut(bucket, key string) error {
	// An object with the name of a folder would block it, or on MinIO hide it.
	if root, err := s.Root(bucket); err == nil && (s.hides(root, key) || s.leadsToReserved(root, key)) {
		return errReserved
	}
	return s.CheckWritable(bucket)
}

// Put implements [origin.Writable].
func (s *Set) Put(ctx context.Context, bucket, key string, body io.Reader, options origin.PutOptions) error {
	if err := s.CheckPut(bucket, key); err != nil {
		return err
	}
	root, err := s.find(bucket, key)
	if err != nil {
		return err
	}
	return root.Put(ctx, key, body, options)
}

// Delete implements [origin.Writable].
func (s *Set) Delete(ctx context.Context, bucket, key string) error {
	root, err := s.find(bucket, key)
	if err != nil {
		return origin.IgnoreNotFound(err)
	}
	return root.Delete(ctx, key)
}

// DeleteVersion is [origin.ErrUnsupported] for a bucket whose origin cannot do it.
func (s *Set) DeleteVersion(ctx context.Context, bucket, key, version string) error {
	root, err := s.find(bucket, key)
	if err != nil {
		return origin.IgnoreNotFound(err)
	}
	return root.DeleteVersion(ctx, key, version)
}

// List implements [origin.Writable].
func (s *Set) List(ctx context.Context, bucket string, options origin.ListOptions) iter.Seq2[origin.Listed, error] {
	root, err := s.Root(bucket)
	if err != nil || s.hides(root, options.Prefix+"\x00") {
		return failing(nil)
	}
	return func(yield func(origin.Listed, error) bool) {
		for rest, more := options, true; more; {
			rest.After, more = s.listVisible(ctx, root, rest, yield)
		}
	}
}

// listVisible stops where a private place begins, so that its keys are skipped
// and not read. It returns from where to go on, if at all.
func (s *Set) listVisible(
	ctx context.Context, root Root, options origin.ListOptions, yield func(origin.Listed, error) bool,
) (after string, more bool) {
	for entry, err := range root.List(ctx, options) {
		if err != nil || !s.hides(root, entry.Key) {
			if !yield(entry, err) {
				break
			}
			continue
		}
		end := s.hiddenFolder(root, entry.Key) + string(unicode.MaxRune)
		if !options.OneLevel && strings.Contains(end, "/") && end > entry.Key {
			return end, true
		}
	}
	return "", false
}

// hiddenFolder returns the topmost hidden folder of a key, or "".
func (s *Set) hiddenFolder(root Root, key string) string {
	for i := range len(key) {
		if key[i] == '/' && s.hides(root, key[:i]) {
			return key[:i+1]
		}
	}
	return ""
}

// EnforcesConditions reports whether a bucket's origin is known to let only one
// of racing writers win. The empty name stands for the system bucket.
func (s *Set) EnforcesConditions(ctx context.Context, bucket string) bool {
	if bucket == "" {
		enforces, _ := s.System.EnforcesConditions(ctx)
		return enforces
	}
	root, err := s.Root(bucket)
	if err != nil {
		return false
	}
	enforces, _ := root.EnforcesConditions(ctx)
	return enforces
}
