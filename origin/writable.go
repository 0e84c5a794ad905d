package origin

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"
)

// The refusals of a [Writable].
var (
	// ErrConflict means that a condition did not hold, or that a bucket exists already.
	ErrConflict = errors.New("the resource exists or has changed")
	ErrNotEmpty = errors.New("the bucket is not empty")
)

// MaxAttributes bounds [Object.Attributes], so that it fits S3's metadata.
const MaxAttributes = 1400

// PutOptions describes what is written, and on what condition.
type PutOptions struct {
	// Size must be the body's exact length.
	Size                                       int64
	ContentType, ContentEncoding, CacheControl string
	Attributes                                 string
	// IfAbsent and IfVersion make the write fail with [ErrConflict] unless there
	// is no such object, or it has that version. Of racing writes one wins.
	IfAbsent  bool
	IfVersion string
}

// ListOptions selects keys.
type ListOptions struct {
	// Prefix is literal leading text, and After a key that all results follow.
	Prefix, After string
	// OneLevel folds the keys with a further slash into folders.
	OneLevel bool
	// NamesOnly allows entries that have nothing but their key, where that is quicker.
	NamesOnly bool
	// PageSize, if set, says how many entries are likely to be read. They then come in byte
	// order with OneLevel too, and no more are fetched than must be.
	PageSize int
}

// Listed is an object, or a folder if its key ends in a slash.
type Listed struct {
	Key string
	Object
	// Partial says that only [Writable.Stat] has the types and attributes.
	Partial bool
	// More, with a PageSize, may say that other entries follow, to spare a request for them.
	More bool
}

// Bucket is a bucket of an origin.
type Bucket struct {
	Name    string
	Created time.Time
}

// VersionDeleter is a [Writable] that can make a delete conditional.
type VersionDeleter interface {
	// DeleteVersion fails with [ErrConflict] if the object has another version,
	// and succeeds if it is missing.
	DeleteVersion(ctx context.Context, bucket, key, version string) error
}

// Writable is a [Store] that can also be listed and changed.
type Writable interface {
	Store
	Stat(ctx context.Context, bucket, key string) (Object, error)
	// Put is atomic: if it fails, or the body does, the old object stays whole and
	// nothing is left behind. A missing bucket is [ErrNotFound].
	Put(ctx context.Context, bucket, key string, body io.Reader, options PutOptions) error
	// Delete succeeds if the object is missing.
	Delete(ctx context.Context, bucket, key string) error
	// List yields nothing for a missing bucket. Without OneLevel, keys come in byte order.
	List(ctx context.Context, bucket string, options ListOptions) iter.Seq2[Listed, error]

	Buckets(ctx context.Context) ([]Bucket, error)
	HasBucket(ctx context.Context, bucket string) (bool, error)
	// MakeBucket refuses, with [ErrInvalidName], any name that S3 would.
	MakeBucket(ctx context.Context, bucket string) error
	RemoveBucket(ctx context.Context, bucket string) error
}
