package proxy

import (
	"fmt"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
)

// Serve answers a GET or HEAD that has been authorised. If it returns an error,
// the caller must replace the response.
func (p *Proxy) Serve(ctx *fasthttp.RequestCtx, r Request) error {
	v := visit{Request: r, ctx: ctx, source: p.source(r.name), started: time.Now(), limit: p.config.Limits.SourceBytes}
	isOriginal := r.query.canonical == ""
	if isOriginal {
		v.limit = maxHeldOriginal
	}
	switch err := p.resolve(&v); {
	case err != nil:
		return err
	case v.record.Missing:
		return fault.NotFound()
	case isOriginal:
		return p.serveOriginal(&v)
	}
	return p.serveVariant(&v)
}

func (p *Proxy) serveVariant(v *visit) error {
	o := &p.negotiation.offers[0]
	negotiates := v.query.options.Negotiates()
	if negotiates {
		o = p.negotiation.offerFor(&v.ctx.Request.Header)
	}
	entry, outcome, err := p.variant(v, o)
	if err != nil {
		return err
	}
	if negotiates {
		v.ctx.Response.Header.Add("Vary", "Accept")
	}
	part, err := p.answer(v, representation{entry.Meta, entry.ETag, entry.Size, outcome})
	if err != nil || part.length == 0 {
		return err
	}
	if part.length == entry.Size {
		p.metrics.SavedBytes.Add(float64(max(0, v.record.Size-entry.Size)))
	}
	return sendEntry(v.ctx, entry, part)
}

// variant finds a variant in the cache, or else has it rendered.
func (p *Proxy) variant(v *visit, o *offer) (*cache.Entry, metrics.Outcome, error) {
	if entry, tier := p.config.Cache.Get(p.variantKey(v.label, v.record, v.query, o)); entry != nil {
		return entry, outcomeOfTier(tier), nil
	}
	if err := p.refresh(v); err != nil {
		return nil, 0, err
	}
	r, err := p.awaitRender(v, o)
	if err != nil {
		return nil, 0, err
	}
	if r.record.Digest != v.record.Digest {
		v.record = r.record
	}
	if r.outcome == metrics.Miss {
		v.ctx.Response.Header.Add("Server-Timing", fmt.Sprintf("fetch;dur=%.1f, queue;dur=%.1f, render;dur=%.1f;desc=%s",
			milliseconds(v.fetchTime+r.fetchTime), milliseconds(r.queueTime), milliseconds(r.renderTime), r.path))
	}
	return r.entry, r.outcome, nil
}

func (p *Proxy) variantKey(label string, r *record, q *parsedQuery, o *offer) cache.Key {
	return cache.NewKey(label, "variant", r.Digest, q.canonical, o.key, p.renderVersion)
}

func outcomeOfTier(tier cache.Tier) metrics.Outcome {
	if tier == cache.Memory {
		return metrics.MemoryHit
	}
	return metrics.DiskHit
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
