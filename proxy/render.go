package proxy

import (
	"context"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/errand"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/steps"
	"github.com/refract/refract/transform"
)

type rendered struct {
	// record describes the bytes that were rendered, which may be newer than those asked for.
	record  *record
	entry   *cache.Entry
	outcome metrics.Outcome

	steps []steps.Step
	path  transform.Path
}

// order is what a shared render takes from the request that starts it.
type order struct {
	source  *source
	fetched fetched
	recipe
	born time.Time
}

// info is what the cache keeps beside the order's variant.
func (o order) info(meta string) cache.Info {
	return cache.Info{Label: o.source.label, Born: o.born, Meta: meta}
}

func (p *Proxy) awaitRender(v *visit, how recipe) (rendered, error) {
	key := p.variantKey(v.label, v.record, how)
	if err := p.checkSize(v.record); err != nil {
		return rendered{}, err
	}
	if err := p.rememberedFailure(v.label, v.record, key, v.started); err != nil {
		return rendered{}, err
	}
	if err := p.charge(v); err != nil {
		return rendered{}, err
	}
	// Requests may share a render across a purge: equal content gives equal bytes.
	work := order{v.source, v.fetched, how, v.started}
	ctx := context.WithValue(p.lifetime, clientKey{}, p.clientOf(v.ctx))
	r, err := p.renders.await(ctx, key.String()+v.record.Copy, v.ctx, func(ctx context.Context) (rendered, error) {
		return p.render(ctx, work)
	})
	steps.Note(v.ctx, r.steps...)
	return r, err
}

func (p *Proxy) checkSize(r *record) error {
	return p.config.Limits.CheckSourceBytes(r.leastSize())
}

func (p *Proxy) render(ctx context.Context, o order) (r rendered, _ error) {
	label := o.source.label
	// The variant may have been stored since the request looked, or be of newer content.
	found := func() bool {
		var tier cache.Tier
		r.record = o.fetched.record
		r.entry, tier = p.config.Cache.Get(p.variantKey(label, r.record, o.recipe))
		r.outcome = outcomeOfTier(tier)
		return r.entry != nil || p.findShared(o, &r)
	}
	if found() {
		return r, nil
	}
	started := time.Now()
	f, original, err := p.openOriginal(o.source, o.fetched, p.config.Limits.SourceBytes)
	if o.fetched.original == nil {
		r.steps = append(r.steps, steps.Since("fetch", started))
	}
	switch {
	case err != nil:
		return r, err
	case f.record.Missing:
		return r, fault.NotFound()
	case original == nil:
		return r, p.checkSize(f.record)
	}
	defer func() { _ = original.Close() }()
	o.fetched = f
	if f.record.Digest != r.record.Digest && found() {
		return r, nil
	}
	started = time.Now()

	key := p.variantKey(label, r.record, o.recipe)
	options, err := o.options()
	if err != nil {
		return r, err
	}
	withErrand := errand.With(ctx, p.errandFor(o))
	result, err := p.config.Renderer.Render(withErrand, original.SectionReader, options, o.offer.formats)
	if err != nil {
		r.steps = append(r.steps, steps.Since("render", started))
		p.rememberFailure(label, r.record, key, err)
		return r, err
	}
	r.outcome = metrics.Miss
	r.path = result.Path
	queued := time.Since(started) - result.Took
	r.steps = append(r.steps,
		steps.Step{Name: "queue", Start: started, Took: queued},
		steps.Step{Name: "render", Start: started.Add(queued), Took: result.Took})
	p.metrics.Renders.WithLabelValues(string(result.Format), string(result.Path)).Inc()
	p.metrics.RenderTime.WithLabelValues(string(result.Format), string(result.Path)).Observe(result.Took.Seconds())
	r.entry = p.keep(r.record, key, o.info(metaOf(result).String()), result.Bytes)
	if !r.record.forbidsKeeping {
		p.config.Shared.Put(r.entry)
	}
	return r, nil
}

func (p *Proxy) errandFor(o order) (e errand.Errand) {
	if r := o.fetched.record; !r.forbidsKeeping {
		e.Shelf = p.shelves.Of(o.info(""), r.Digest+p.renderVersion)
	}
	return e
}
