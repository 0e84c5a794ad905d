package proxy

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/cachecost"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

// recordKind is part of a record's key, so a new layout takes a new name.
const recordKind = "record/1"

// record is one response of the origin about an object. It never changes. It is
// cached too, so that after a restart variants can be found, even in an outage.
type record struct {
	origin.Object
	// Checked is when the origin was asked, not when it answered.
	Checked time.Time
	// Seen is when the origin was first known to have this version.
	Seen    time.Time
	Missing bool
	// AtLeast is how much was read of an object of unknown size before giving up.
	AtLeast int64
	// Digest is a hash of the content, once that has been downloaded. Variants
	// are keyed by it, so the same bytes under a new version need no render.
	Digest string
	// Copy tells the cached original apart from those of other versions.
	Copy string
	// ImageType is the media type that the content shows, if it is an image.
	ImageType string

	// Headers are made once, not for each hit.
	etag, lastModified, cacheControl, tags, surrogateKeys string
	// uncacheable keeps the object and its variants out of every cache.
	uncacheable bool
}

// confirmed returns the record after the origin has said that the content is the same. Its headers may not be.
func (r *record) confirmed(response origin.Object, asked time.Time) record {
	next := *r
	next.Checked = asked
	isWhole := response.Version == r.Version && response.Size >= 0
	if isWhole {
		response.Size = r.Size
		next.Object = response
	} else if response.CacheControl != "" {
		next.CacheControl, next.NoStore = response.CacheControl, response.NoStore
	}
	return next
}

// isUncacheable lets the operator's Cache-Control for a bucket override the origin's no-store.
func (ss *sourceStore) isUncacheable(bucket string, object origin.Object) bool {
	return object.NoStore && (ss.bucketCacheControl == nil || ss.bucketCacheControl(bucket) == "")
}

// leastSize is the size, or what is known of it.
func (r *record) leastSize() int64 { return max(r.Size, r.AtLeast) }

// withHeaders derives the fields that are not stored.
func (ss *sourceStore) withHeaders(n name, r record) *record {
	if !r.Modified.IsZero() {
		r.lastModified = r.Modified.UTC().Format(http.TimeFormat)
	}
	r.etag = r.originalETag()
	r.uncacheable = ss.isUncacheable(n.bucket, r.Object)
	r.cacheControl = cmp.Or(r.CacheControl, ss.cacheControl)
	if ss.bucketCacheControl != nil {
		r.cacheControl = cmp.Or(ss.bucketCacheControl(n.bucket), r.cacheControl)
	}
	tags := []string{CacheTag(n.bucket, ""), CacheTag(n.bucket, n.key)}
	r.tags = strings.Join(tags, ",")
	r.surrogateKeys = strings.Join(tags, " ")
	return &r
}

// CacheTag returns the tag by which a CDN can purge an object's responses, or a
// bucket's if key is empty.
func CacheTag(bucket, key string) string {
	const longest = 200
	tag := query.Escape(bucket)
	if key != "" {
		tag += "/" + query.EscapePath(key)
	}
	if len(tag) > longest {
		return fmt.Sprintf("%s~%016x", tag[:longest], xxh3.HashString(tag))
	}
	return tag
}

var plainVersion = regexp.MustCompile(`^[\w-]{1,100}$`)

// originalETag is the origin's own where it can be. It is the same on every
// node, whether or not that has downloaded the object.
func (r *record) originalETag() string {
	everyNodeHasDigest := r.Size >= 0 && r.Size <= maxHeldOriginal && r.Digest != ""
	switch {
	case plainVersion.MatchString(r.Version):
		return `"` + r.Version + `"`
	case everyNodeHasDigest, r.Version == "":
		return r.Digest
	default:
		return fmt.Sprintf(`"%x-%016x"`, max(r.Size, 0), xxh3.HashString(r.Version))
	}
}

func (ss *sourceStore) recordKey(label string) cache.Key {
	return cache.NewKey(label, recordKind, ss.upstreams.of(label).name)
}

func (ss *sourceStore) originalKey(label string, r *record) cache.Key {
	return cache.NewKey(label, "original", ss.upstreams.of(label).name, r.Copy)
}

// decodeRecord reads a cache entry, which may be nil.
func decodeRecord(entry *cache.Entry) (r record, ok bool) {
	if entry == nil {
		return r, false
	}
	text, _ := entry.Bytes()
	err := json.Unmarshal(text, &r)
	return r, err == nil
}

// encode returns what a cache tier stores of a record. It fails for a date that JSON cannot hold.
func (r *record) encode(label string) (_ cache.Info, text []byte, ok bool) {
	text, err := json.Marshal(r)
	return cache.Info{Label: label, Born: r.Checked, Cost: cachecost.Record}, text, err == nil
}

// getCached looks up a variant or an original. Its key comes from the source's record, so without
// that record it could not be found after a restart, nor be served while the origin is down.
func (ss *sourceStore) getCached(s *source, key cache.Key) (*cache.Entry, metrics.Outcome) {
	entry, tier := ss.cache.Get(key)
	if entry != nil {
		ss.cache.KeepLonger(s.recordKey, key)
	}
	if tier == cache.Memory {
		return entry, metrics.MemoryHit
	}
	return entry, metrics.DiskHit
}

func (ss *sourceStore) loadRecord(n name, key cache.Key) *record {
	entry, _ := ss.cache.Get(key)
	if r, ok := decodeRecord(entry); ok && r.Checked.Before(time.Now()) {
		return ss.withHeaders(n, r)
	}
	return nil
}

// saveRecord keeps no record of a missing object: anonymous clients choose those names.
func (ss *sourceStore) saveRecord(s *source, r *record) {
	if !s.update(r) {
		return
	}
	key := s.recordKey
	if info, text, ok := r.encode(s.label); ok && !r.Missing && !r.uncacheable {
		ss.cache.Put(key, info, text)
	}
	if r.Missing || r.uncacheable || s.state().record == nil {
		ss.cache.Delete(key)
	}
}
