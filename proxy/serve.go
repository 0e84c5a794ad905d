package proxy

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/steps"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// Serve answers a GET or HEAD that has been authorised. If it returns an error,
// the caller must replace the response.
func (p *Proxy) Serve(ctx *fasthttp.RequestCtx, r Request) error {
	err := p.serve(ctx, r)
	if err != nil && r.MayFallBack {
		return p.fallBack(ctx, r, err)
	}
	return err
}

func (p *Proxy) serve(ctx *fasthttp.RequestCtx, r Request) error {
	v := requestState{Request: r, ctx: ctx}
	if err := p.begin(&v); err != nil {
		return err
	}
	if r.query.canonical == "" {
		return p.serveOriginal(&v)
	}
	return p.serveVariant(&v)
}

// Variant returns a transform's bytes for the server's own use, from the same
// caches and workers. If ctx is set, a miss counts against that client. It may
// be called concurrently for one ctx only if ctx is nil.
func (p *Proxy) Variant(ctx *fasthttp.RequestCtx, r Request, accepted ...transform.Format) (*cache.Entry, error) {
	v := requestState{Request: r, ctx: ctx}
	if err := p.begin(&v); err != nil {
		return nil, err
	}
	o := &p.negotiation.offers[0]
	if r.query.options.Negotiates() {
		o = p.negotiation.offerOf(accepted)
	}
	found, err := p.variant(&v, o)
	return found.entry, err
}

// Info is [Proxy.Variant] for the description of a request's object.
func (p *Proxy) Info(ctx *fasthttp.RequestCtx, r Request) (info transform.Info, _ error) {
	entry, err := p.Variant(ctx, r.WithOptions(r.Options().Describing()))
	if err != nil {
		return info, err
	}
	text, err := entry.ReadAll()
	return info, cmp.Or(err, json.Unmarshal(text, &info))
}

// Known returns what the origin last said of a request's object, if anything.
func (p *Proxy) Known(r Request) origin.Object {
	if record := p.source(r.name).view().record; record != nil {
		return record.Object
	}
	return origin.Object{}
}

func (p *Proxy) begin(v *requestState) error {
	v.source = p.source(v.name)
	v.started = time.Now()
	v.purpose = p.forRendering()
	if v.query.canonical == "" {
		v.purpose = forServing
	}
	err := p.resolve(v)
	if err == nil && v.record.Missing {
		return fault.NotFound()
	}
	return err
}

func (p *Proxy) serveVariant(v *requestState) error {
	if p.config.ClientHints && !v.Exact && !v.IgnoreHints && !v.query.options.Describes() {
		hinted := withHints(v.query, &v.ctx.Request.Header, p.config.Limits.Side)
		v.Request = v.WithOptions(hinted)
		v.vary = varyHints
	}
	o := &p.negotiation.offers[0]
	if v.query.options.Negotiates() {
		o = cmp.Or(v.query.negotiation, &p.negotiation).offerFor(&v.ctx.Request.Header)
		o = o.withSource(v.record.ImageType, &v.ctx.Request.Header)
		v.vary |= varyAccept
		v.upgrade = p.upgradeFor(v, o)
	}
	r, err := p.variant(v, o)
	if err != nil {
		return err
	}
	if r.outcome == metrics.Miss {
		addServerTiming(v.ctx, r.path)
	}
	m := parseMeta(r.entry.Meta)
	addIfSet(&v.ctx.Response.Header, "Refract-Warning", m.warning)
	if m.mediaType == "image/svg+xml" {
		v.ctx.Response.Header.Add("Content-Security-Policy", Sandbox)
	}
	part, err := p.answer(v, representation{m.mediaType, r.entry.ETag, r.entry.Size, r.outcome})
	if err != nil || part.length == 0 {
		return err
	}
	if part.length == r.entry.Size && !v.query.options.Describes() {
		p.metrics.SavedBytes.Add(float64(max(0, v.record.Size-r.entry.Size)))
		if m.saved > 0 {
			p.upgrades.metrics.SavedBytes.Add(float64(m.saved))
		}
	}
	return sendEntry(v.ctx, r.entry, part)
}

func addServerTiming(ctx *fasthttp.RequestCtx, path transform.Path) {
	took := func(step string) float64 { return milliseconds(steps.Total(ctx, step)) }
	const layout = "fetch;dur=%.1f, queue;dur=%.1f, render;dur=%.1f;desc=%s"
	ctx.Response.Header.Add("Server-Timing", fmt.Sprintf(layout, took("fetch"), took("queue"), took("render"), path))
}

// variantSpec is all that decides a variant's bytes, beside its source.
type variantSpec struct {
	query *parsedQuery
	offer *offer
	mark  *mark
	// markImage is the watermark's image, if it has one.
	markImage *cache.Entry
}

// variant finds a variant in the cache, or else has it rendered.
func (p *Proxy) variant(v *requestState, o *offer) (r rendered, err error) {
	how := variantSpec{query: v.query.forSource(v.record.ImageType), offer: o}
	how.mark, how.markImage, err = p.findMark(v.query.options.Watermark())
	if err != nil {
		return r, err
	}
	if v.upgrade != nil {
		better := how
		better.offer = v.upgrade
		if r = p.cached(v, better); r.entry != nil {
			return r, nil
		}
	}
	if r = p.cached(v, how); r.entry == nil {
		if err := p.refresh(v); err != nil {
			return r, err
		}
		if r, err = p.renderForSource(v, &how); err != nil {
			return r, err
		}
	}
	if v.upgrade != nil {
		r = p.considerUpgrade(v, how, r)
	}
	return r, nil
}

// renderForSource renders again if the download turns out to be of another type than the
// record said, as the transform was simplified for that type.
func (p *Proxy) renderForSource(v *requestState, how *variantSpec) (r rendered, err error) {
	const attempts = 2
	how.query = v.query.forSource(v.record.ImageType)
	for range attempts {
		if r, err = p.awaitRender(v, *how); err != nil {
			return r, err
		}
		if r.record.Digest != v.record.Digest {
			v.fetched = fetched{asked: r.record.Checked, record: r.record}
		}
		rendered := how.query.canonical
		if how.query = v.query.forSource(v.record.ImageType); how.query.canonical == rendered {
			return r, nil
		}
	}
	return r, fault.Overloaded("the image keeps changing at its origin")
}

func (p *Proxy) cached(v *requestState, how variantSpec) rendered {
	entry, tier := p.getCached(v.source, p.variantKey(v.label, v.record, how))
	return rendered{entry: entry, outcome: outcomeOfTier(tier)}
}

func (p *Proxy) variantKey(label string, r *record, how variantSpec) cache.Key {
	var mark, markImage string
	if how.mark != nil {
		mark = how.mark.key
	}
	if how.markImage != nil {
		markImage = how.markImage.ETag
	}
	options, formats := how.query.canonical, how.offer.key
	return cache.NewKey(label, "variant", r.Digest, options, formats, mark, markImage, p.renderVersion)
}

func outcomeOfTier(tier cache.Tier) metrics.Outcome {
	if tier == cache.Memory {
		return metrics.MemoryHit
	}
	return metrics.DiskHit
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
