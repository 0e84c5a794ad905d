package origins

import (
	"context"
	"io"
	"iter"
	"net/http"
	"strings"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// Root is a place in an origin. Its keys are relative to that place, and none leaves it.
type Root struct {
	*Origin
	Place
}

var errReadOnly = fault.New(http.StatusBadRequest, "bad_request",
	"this bucket's origin is a web server, which can only be read")

// inside returns a key as the origin knows it.
func (r Root) inside(key string) (string, error) {
	// With the prefix alone, an empty key would be taken for a name.
	return r.Prefix + key, origin.CheckName(r.Bucket, key)
}

// path names an object whichever bucket leads to it.
func (r Root) path(key string) string {
	if r.Serves == "" || r.Capabilities.HasNamedBuckets {
		return r.addressPrefix + "/" + r.Bucket + "/" + r.Prefix + key
	}
	return r.addressPrefix + "/" + r.Prefix + key
}

// address is the same for all spellings that some store takes for one key. It ends in a slash.
func (r Root) address(key string) string {
	var address strings.Builder
	for part := range strings.FieldsFuncSeq(r.path(key), func(r rune) bool { return r == '/' || r == '\\' }) {
		if part = strings.TrimSpace(part); part != "" {
			address.WriteString(strings.ToLower(part) + "/")
		}
	}
	return address.String()
}

// Get is [origin.Store.Get].
func (r Root) Get(ctx context.Context, key string, options origin.GetOptions) (origin.Object, io.ReadCloser, error) {
	key, err := r.inside(key)
	if err != nil {
		return origin.Object{}, nil, err
	}
	return r.Store.Get(ctx, r.Bucket, key, options)
}

// Stat asks a web site by the start of a download.
func (r Root) Stat(ctx context.Context, key string) (origin.Object, error) {
	if r.Writable == nil {
		object, body, err := r.Get(ctx, key, origin.GetOptions{})
		if err == nil {
			_ = body.Close()
		}
		return object, err
	}
	key, err := r.inside(key)
	if err != nil {
		return origin.Object{}, err
	}
	return r.Writable.Stat(ctx, r.Bucket, key)
}

func (r Root) change(key string, do func(key string) error) error {
	if r.Writable == nil {
		return errReadOnly
	}
	key, err := r.inside(key)
	if err != nil {
		return err
	}
	return do(key)
}

// Put is [origin.Writable.Put].
func (r Root) Put(ctx context.Context, key string, body io.Reader, options origin.PutOptions) error {
	return r.change(key, func(key string) error { return r.Writable.Put(ctx, r.Bucket, key, body, options) })
}

// Delete is [origin.Writable.Delete].
func (r Root) Delete(ctx context.Context, key string) error {
	return r.change(key, func(key string) error { return r.Writable.Delete(ctx, r.Bucket, key) })
}

// DeleteVersion is [origin.ErrUnsupported] where the origin cannot make a delete conditional.
func (r Root) DeleteVersion(ctx context.Context, key, version string) error {
	return r.change(key, func(key string) error {
		if conditional, can := r.Store.(origin.VersionDeleter); can {
			return conditional.DeleteVersion(ctx, r.Bucket, key, version)
		}
		return origin.ErrUnsupported
	})
}

// List is [origin.Writable.List].
func (r Root) List(ctx context.Context, options origin.ListOptions) iter.Seq2[origin.Listed, error] {
	if r.Writable == nil {
		return failing(errReadOnly)
	}
	options.Prefix = r.Prefix + options.Prefix
	if options.After != "" {
		options.After = r.Prefix + options.After
	}
	return func(yield func(origin.Listed, error) bool) {
		for entry, err := range r.Writable.List(ctx, r.Bucket, options) {
			entry.Key = strings.TrimPrefix(entry.Key, r.Prefix)
			// Consoles make an empty object for each folder, and so for the root.
			isTheRoot := err == nil && entry.Key == ""
			if !isTheRoot && !yield(entry, err) {
				return
			}
		}
	}
}

func failing(err error) iter.Seq2[origin.Listed, error] {
	return func(yield func(origin.Listed, error) bool) {
		if err != nil {
			yield(origin.Listed{}, err)
		}
	}
}

// Make makes the bucket that the root is in.
func (r Root) Make(ctx context.Context) error {
	if r.Writable == nil {
		return errReadOnly
	}
	return r.Writable.MakeBucket(ctx, r.Bucket)
}

// EnforcesConditions reports whether the origin itself lets only one of racing
// writers win. An S3 service is probed here, the first time.
func (r Root) EnforcesConditions(ctx context.Context) (bool, error) {
	if probe := r.Capabilities.ProbeConditions; probe != nil {
		return probe(ctx, r.Bucket, r.Prefix)
	}
	return true, nil
}
