package proxy

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/steps"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// requestState is one request on its way to a response.
type requestState struct {
	Request
	// ctx is nil for a variant that no client asked for.
	ctx     *fasthttp.RequestCtx
	clients *clients
	charged bool

	// These are set by [sourceStore.resolve].
	source  *source
	started time.Time
	purpose purpose
	fetched
	staleness

	vary int
	// upgrade is set if the variant can be upgraded. provisional says that the upgrade is yet to be made.
	upgrade     *formatList
	provisional bool
}

// charge counts a request against its client, once, when it is about to cause work.
func (req *requestState) charge() error {
	if req.charged {
		return nil
	}
	req.charged = true
	return req.clients.charger(req.ctx)()
}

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
	req := requestState{Request: r, ctx: ctx, clients: p.clients}
	if err := p.sources.resolve(&req); err != nil {
		return err
	}
	if r.query.canonical == "" {
		return p.serveOriginal(&req)
	}
	return p.serveVariant(&req)
}

// Variant returns a transform's bytes for the server's own use, from the same
// caches and workers. If ctx is set, a miss counts against that client. It may
// be called concurrently for one ctx only if ctx is nil.
func (p *Proxy) Variant(ctx *fasthttp.RequestCtx, r Request, accepted ...transform.Format) (*cache.Entry, error) {
	formats := noFormats
	if r.query.options.Negotiates() {
		formats = p.negotiation.among(accepted)
	}
	return p.variants.load(&requestState{Request: r, ctx: ctx, clients: p.clients}, formats)
}

// Info is [Proxy.Variant] for the description of a request's object.
func (p *Proxy) Info(ctx *fasthttp.RequestCtx, r Request) (info transform.Info, _ error) {
	entry, err := p.Variant(ctx, r.WithOptions(r.Options().Describing()))
	if err != nil {
		return info, err
	}
	text, err := entry.ReadAll()
	if err == nil {
		err = json.Unmarshal(text, &info)
	}
	return info, err
}

// Known returns what the origin last said of a request's object, if anything.
func (p *Proxy) Known(r Request) origin.Object {
	if record := p.sources.get(r.name).state().record; record != nil {
		return record.Object
	}
	return origin.Object{}
}

func (p *Proxy) serveVariant(req *requestState) error {
	header := &req.ctx.Request.Header
	if p.config.ClientHints && !req.Exact && !req.IgnoreHints && !req.query.options.Describes() {
		req.Request = req.WithOptions(withHints(req.query, header, p.config.Limits.Side))
		req.vary = varyHints
	}
	accepted := noFormats
	if req.query.options.Negotiates() {
		accepted = cmp.Or(req.query.negotiation, &p.negotiation).acceptedBy(header)
		accepted = accepted.withSource(req.record.ImageType, header)
		req.vary |= varyAccept
		req.upgrade = p.variants.upgradeFor(req, accepted)
	}
	r, err := p.variants.get(req, accepted)
	if err != nil {
		return err
	}
	if r.outcome == metrics.Miss {
		addServerTiming(req.ctx, r.path)
	}
	m := parseMeta(r.entry.Meta)
	addIfSet(&req.ctx.Response.Header, "Refract-Warning", m.warning)
	if m.mediaType == "image/svg+xml" {
		req.ctx.Response.Header.Add("Content-Security-Policy", Sandbox)
	}
	part, err := p.writeHeaders(req, representation{m.mediaType, r.entry.ETag, r.entry.Size, r.outcome})
	if err != nil || part.length == 0 {
		return err
	}
	if part.length == r.entry.Size && !req.query.options.Describes() {
		p.metrics.SavedBytes.Add(float64(max(0, req.record.Size-r.entry.Size)))
		if m.saved > 0 {
			p.variants.upgrades.metrics.SavedBytes.Add(float64(m.saved))
		}
	}
	return sendEntry(req.ctx, r.entry, part)
}

func addServerTiming(ctx *fasthttp.RequestCtx, path transform.Path) {
	took := func(step string) float64 { return milliseconds(steps.Total(ctx, step)) }
	const layout = "fetch;dur=%.1f, queue;dur=%.1f, render;dur=%.1f;desc=%s"
	ctx.Response.Header.Add("Server-Timing", fmt.Sprintf(layout, took("fetch"), took("queue"), took("render"), path))
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
