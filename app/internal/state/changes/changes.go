// Package changes carries purges and writes to the caches that they concern.
package changes

// Kind says what happened.
type Kind string

// The kinds of change.
const (
	// Written is an object that was made, replaced or deleted.
	Written Kind = "written"
	// Deleted is an object that was deleted, and whose cached bytes must go too. Listeners
	// and other nodes get it as Written and PurgeKey, which every release knows.
	Deleted     Kind = "deleted"
	PurgeKey    Kind = "purge-key"
	PurgePrefix Kind = "purge-prefix"
	// Settings is a change to a bucket's settings.
	Settings Kind = "settings"
	// Missed says that changes of any kind may have been lost.
	Missed Kind = "missed"
)

// Change is one event.
type Change struct {
	Kind        Kind
	Bucket, Key string
}

// Announce has taken effect on this node when it returns.
type Announce func(Change) error

// Purge announces a purge.
func (announce Announce) Purge(bucket, key string, prefix bool) error {
	if prefix {
		return announce(Change{PurgePrefix, bucket, key})
	}
	return announce(Change{PurgeKey, bucket, key})
}
