package proxy

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// quarantine is how long a render that has crashed or timed out a worker is refused.
const quarantine = time.Minute

// contentErrors are caused by the source, and not by the transform.
var contentErrors = []transform.Kind{transform.NotAnImage, transform.Unsupported, transform.Damaged}

// failure is a render's error, remembered for all variants of some content or for one.
type failure struct {
	// err is nil after a first crash, for which the source may not be to blame.
	err   *fault.Error
	until time.Time
	// crashed is the variant on which a worker last crashed.
	crashed cache.Key
}

// failures keeps a render that has failed from being tried again at once.
type failures struct {
	*boundedmap.Map[failure]
	rememberFor time.Duration
}

func (all failures) check(in renderInput, variant cache.Key) error {
	for _, key := range []string{in.source.label + in.record.Digest, variant.String()} {
		if f, _ := all.Get(key); f.err != nil && in.started.Before(f.until) {
			return f.err
		}
	}
	return nil
}

func (all failures) remember(in renderInput, variant cache.Key, err error) {
	content := in.source.label + in.record.Digest
	e := fault.From(err)
	refusal, isRefusal := errors.AsType[*transform.Error](err)
	now := time.Now()
	briefly := failure{err: e, until: now.Add(all.rememberFor)}
	quarantined := failure{err: e, until: now.Add(quarantine), crashed: variant}
	switch {
	case e.RetryAfter > 0:
		// The server was at fault, not the file.
	case e.Code == fault.RenderCrashed:
		earlier, _ := all.Get(content)
		switch {
		case now.After(earlier.until):
			all.Set(content, failure{until: quarantined.until, crashed: variant})
		case earlier.crashed == variant:
			all.Set(variant.String(), quarantined)
		default:
			all.Set(content, quarantined)
		}
	case e.Code == fault.RenderTimeout:
		// One costly transform must not block a source's cheap ones.
		all.Set(variant.String(), quarantined)
	case isRefusal && refusal.InHeader && slices.Contains(contentErrors, refusal.Kind):
		all.Set(content, briefly)
	case e.Status < http.StatusInternalServerError:
		all.Set(variant.String(), briefly)
	}
}
