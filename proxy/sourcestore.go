package proxy

import (
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/origin"
)

// sourceStore finds the current record and the bytes of an object, in the caches or at its origin.
type sourceStore struct {
	dependencies
	origin             origin.Store
	freshness          Freshness
	forRendering       purpose
	cacheControl       string
	bucketCacheControl func(bucket string) string

	known         *boundedmap.Map[*source]
	earlierNonces *boundedmap.Map[time.Time]
	upstreams     upstreams
	held          *heldSources
	fetches       cache.Group[fetched]
}

func newSourceStore(common dependencies, config Config) *sourceStore {
	return &sourceStore{
		dependencies:       common,
		origin:             config.Origin,
		freshness:          config.Freshness,
		forRendering:       purpose{limit: config.Limits.SourceBytes},
		cacheControl:       config.CacheControl,
		bucketCacheControl: config.BucketCacheControl,
		known:              boundedmap.New[*source](config.MaxSources),
		earlierNonces:      boundedmap.New[time.Time](config.MaxSources),
		upstreams:          newUpstreams(config, common.metrics),
		held:               newHeldSources(config),
	}
}

func (ss *sourceStore) get(n name) *source {
	if s, known := ss.known.Get(n.label); known {
		return s
	}
	// An earlier run's record saves a download if the object has not changed.
	key := ss.recordKey(n.label)
	stored := ss.loadRecord(n, key)
	return ss.known.Ensure(n.label, func() *source {
		return &source{name: n, recordKey: key, sourceState: sourceState{record: stored, notBefore: time.Now()}}
	})
}

func (ss *sourceStore) invalidate(label string) {
	if s, known := ss.known.Get(label); known {
		s.forget()
	}
	ss.cache.Delete(ss.recordKey(label))
}

func (ss *sourceStore) each(matches func(label string) bool, do func(*source)) {
	for _, s := range ss.known.Where(matches) {
		do(s)
	}
}
