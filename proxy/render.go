package proxy

import (
	"context"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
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
	// sharedUpgrade is the search for the better variant in the shared tier, if one was started.
	sharedUpgrade *lookup
}

// renderInput is what a shared render takes from the request that starts it.
type renderInput struct {
	source  *source
	fetched fetched
	variantSpec
	born   time.Time
	client string
}

func (p *Proxy) keyOf(o renderInput) cache.Key {
	return p.variantKey(o.source.label, o.fetched.record, o.variantSpec)
}

// keepVariant returns the entry of a variant that took some time to get, and caches it if that is allowed.
func (p *Proxy) keepVariant(o renderInput, key cache.Key, meta string, took time.Duration, body []byte) *cache.Entry {
	info := cache.Info{Label: o.source.label, Born: o.born, Meta: meta, Cost: o.source.variantCost(took)}
	entry := p.keep(o.fetched.record, key, info, body)
	p.config.Cache.KeepLonger(o.source.recordKey, key)
	return entry
}

func (p *Proxy) awaitRender(v *requestState, how variantSpec) (rendered, error) {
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
	work, upgrade := renderInput{v.source, v.fetched, how, v.started, p.clientOf(v.ctx)}, v.upgrade
	r, err := p.renders.await(p.lifetime, key.String()+v.record.Copy, v.ctx, func(ctx context.Context) (rendered, error) {
		if r, found := p.findLocal(work); found {
			return r, nil
		}
		sharedUpgrade := p.lookForSharedUpgrade(work, upgrade)
		r, err := p.findSharedOrRender(ctx, work)
		r.sharedUpgrade = sharedUpgrade
		return r, err
	})
	steps.Note(v.ctx, r.steps...)
	return r, err
}

func (p *Proxy) checkSize(r *record) error {
	return p.config.Limits.CheckSourceBytes(r.leastSize())
}

// findLocal looks again, as the variant may have been stored since the request looked.
func (p *Proxy) findLocal(o renderInput) (_ rendered, found bool) {
	entry, tier := p.getCached(o.source, p.keyOf(o))
	return rendered{record: o.fetched.record, entry: entry, outcome: outcomeOfTier(tier)}, entry != nil
}

func (p *Proxy) render(ctx context.Context, o renderInput) (r rendered, _ error) {
	started := time.Now()
	f, original, err := p.openOriginal(o.source, o.fetched, p.forRendering())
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
	hasChanged := f.record.Digest != o.fetched.record.Digest
	o.fetched, r.record = f, f.record
	if hasChanged {
		if cached, found := p.findLocal(o); found {
			cached.steps = r.steps
			return cached, nil
		}
	}
	started = time.Now()

	key := p.keyOf(o)
	j, err := p.newJob(o, original)
	if err != nil {
		return r, err
	}
	result, err := p.runner.Run(ctx, j)
	if err != nil {
		r.steps = append(r.steps, steps.Since("render", started))
		p.rememberFailure(o.source.label, r.record, key, err)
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
	r.entry = p.keepVariant(o, key, metaOf(result).String(), result.Took, result.Bytes)
	if !r.record.forbidsKeeping {
		p.config.Shared.Put(r.entry)
	}
	return r, nil
}

// newJob returns the foreground job that renders a variant from its original.
func (p *Proxy) newJob(o renderInput, original *sourceReader) (j job.Job, err error) {
	j = job.New(original.SectionReader, o.query.options, o.offer.formats)
	j.Client = o.client
	if r := o.fetched.record; !r.forbidsKeeping {
		info := cache.Info{Label: o.source.label, Born: o.born}
		j.WorkingCopies = p.decodeCache.Of(info, r.Digest+p.renderVersion, o.source.noteDecoding)
	}
	if o.mark != nil {
		j.Watermark = new(o.mark.Watermark.Watermark)
	}
	if o.markImage != nil {
		j.Watermark.Image, err = o.markImage.ReadAll()
	}
	return j, err
}
