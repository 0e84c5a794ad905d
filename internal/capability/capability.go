// Package capability lets a store of package origin report what it can do beyond
// reading and writing, without that becoming part of the public API.
package capability

import "context"

// Set is what a store can do. A function is nil where the store lacks that capability.
type Set struct {
	// HasNamedBuckets says that an object is addressed by its bucket and key, under any host name of the store.
	HasNamedBuckets bool
	// MayHideBuckets says that working credentials may be refused the list of buckets.
	MayHideBuckets bool

	// CredentialSource names where the credentials come from, or returns "" if requests go unsigned.
	CredentialSource func() (string, error)
	// Owns reports whether a bucket is shown to be ours. It is nil where nobody else can make a bucket.
	Owns func(ctx context.Context, bucket, prefix string) (bool, error)
	// ProbeConditions reports whether conditional writes are enforced. It is nil where they always are.
	ProbeConditions func(ctx context.Context, bucket, prefix string) (bool, error)
	// IsVersioned reports whether a bucket keeps what is deleted or replaced.
	IsVersioned func(ctx context.Context, bucket string) (bool, error)
	// IsPublic reports whether the store gives an object to a request without credentials.
	IsPublic func(ctx context.Context, bucket, key string) bool
	// Expire has the store delete the objects below a prefix some days after they were written.
	Expire func(ctx context.Context, bucket, prefix string, days int) error
	// Quirks returns whether listings have lacked metadata so far, and how many requests were throttled.
	Quirks func() (plainListings bool, throttled int64)
	// InspectBase returns the status of a web site's base URL, whether it forbids caching, and whether S3 answered.
	InspectBase func(context.Context) (status int, noStore, isS3 bool)
}

// Of returns a store's capabilities. A store that reports none, such as a folder, has the zero value.
func Of(store any) Set {
	if reporter, reports := store.(interface{ Capabilities() Set }); reports {
		return reporter.Capabilities()
	}
	return Set{}
}
