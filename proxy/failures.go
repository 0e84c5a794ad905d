package proxy

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// quarantine is how long what has cost a worker is kept from the next one.
const quarantine = time.Minute

// faultsOfContent are the source's, and not the transform's.
var faultsOfContent = []transform.Kind{transform.NotAnImage, transform.Unsupported, transform.Damaged}

// failure is a render's error, remembered for all variants of some content or for one.
type failure struct {
	// err is nil after a first crash, which may have been the worker's bad luck.
	err   *fault.Error
	until time.Time
	// crashed is the variant on which a worker last did.
	crashed cache.Key
}

func (p *Proxy) rememberedFailure(label string, r *record, variant cache.Key, now time.Time) error {
	for _, key := range []string{label + r.Digest, variant.String()} {
		if f, _ := p.failures.Get(key); f.err != nil && now.Before(f.until) {
			return f.err
		}
	}
	return nil
}

func (p *Proxy) rememberFailure(label string, r *record, variant cache.Key, err error) {
	e := fault.From(err)
	refusal, isRefusal := errors.AsType[*transform.Error](err)
	now := time.Now()
	briefly := failure{err: e, until: now.Add(p.config.Freshness.RememberFailures)}
	quarantined := failure{err: e, until: now.Add(quarantine), crashed: variant}
	switch {
	case e.RetryAfter > 0:
		// The server was at fault, not the file.
	case e.Code == fault.RenderCrashed:
		earlier, _ := p.failures.Get(label + r.Digest)
		switch {
		case now.After(earlier.until):
			p.failures.Set(label+r.Digest, failure{until: quarantined.until, crashed: variant})
		case earlier.crashed == variant:
			p.failures.Set(variant.String(), quarantined)
		default:
			p.failures.Set(label+r.Digest, quarantined)
		}
	case e.Code == fault.RenderTimeout:
		// One costly transform must not block a source's cheap ones.
		p.failures.Set(variant.String(), quarantined)
	case isRefusal && refusal.InHeader && slices.Contains(faultsOfContent, refusal.Kind):
		p.failures.Set(label+r.Digest, briefly)
	case e.Status < http.StatusInternalServerError:
		p.failures.Set(variant.String(), briefly)
	}
}
