package proxy

import (
	"context"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/cachecost"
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
	// sharedUpgrade is the lookup of the upgraded variant in the shared tier, if one was started.
	sharedUpgrade *lookup
}

// put returns the entry of a variant that took some time to get, and caches it if that is allowed.
func (vs *variantStore) put(in renderInput, meta string, took time.Duration, body []byte) *cache.Entry {
	// The render may have had a working copy, but that will be gone by the time that the variant is evicted.
	cost := cachecost.Response(max(took, time.Duration(in.source.decoding.Load())))
	key := vs.keyOf(in)
	info := cache.Info{Label: in.source.label, Born: in.started, Meta: meta, Cost: cost}
	entry := vs.sources.put(in.record, key, info, body)
	vs.cache.KeepLonger(in.source.recordKey, key)
	return entry
}

func (vs *variantStore) awaitRender(req *requestState, in renderInput) (rendered, error) {
	in.client = req.clients.nameOf(req.ctx)
	key, upgrade := vs.keyOf(in), req.upgrade
	if err := vs.limits.CheckSourceBytes(in.record.leastSize()); err != nil {
		return rendered{}, err
	}
	if err := vs.failures.check(in, key); err != nil {
		return rendered{}, err
	}
	if err := req.charge(); err != nil {
		return rendered{}, err
	}
	work := func(ctx context.Context) (rendered, error) {
		// The variant may have been stored since the request looked.
		if r := vs.findLocal(in); r.entry != nil {
			return r, nil
		}
		var sharedUpgrade *lookup
		if upgrade != nil && vs.shared.cache != nil {
			// What another node has rendered, it may have upgraded too. Asking for both at once saves a round trip.
			sharedUpgrade = vs.shared.start(in.source.label, vs.keyOf(in.accepting(upgrade)), false)
		}
		r, err := vs.findSharedOrRender(ctx, in)
		r.sharedUpgrade = sharedUpgrade
		return r, err
	}
	// Requests may share a render across a purge: equal content gives equal bytes.
	r, err := vs.renders.await(vs.lifetime, key.String()+in.record.Copy, req.ctx, work)
	steps.Note(req.ctx, r.steps...)
	return r, err
}

func (vs *variantStore) render(ctx context.Context, in renderInput) (r rendered, _ error) {
	started := time.Now()
	f, original, err := vs.sources.openOriginal(in.source, in.fetched, vs.sources.forRendering)
	if in.original == nil {
		r.steps = append(r.steps, steps.Since("fetch", started))
	}
	switch {
	case err != nil:
		return r, err
	case f.record.Missing:
		return r, fault.NotFound()
	case original == nil:
		return r, vs.limits.CheckSourceBytes(f.record.leastSize())
	}
	defer func() { _ = original.Close() }()
	hasChanged := f.record.Digest != in.record.Digest
	in.fetched, r.record = f, f.record
	if hasChanged {
		if cached := vs.findLocal(in); cached.entry != nil {
			cached.steps = r.steps
			return cached, nil
		}
	}
	started = time.Now()

	j, err := vs.newJob(in, original)
	if err != nil {
		return r, err
	}
	result, err := vs.runner.Run(ctx, j)
	if err != nil {
		r.steps = append(r.steps, steps.Since("render", started))
		vs.failures.remember(in, vs.keyOf(in), err)
		return r, err
	}
	r.outcome = metrics.Miss
	r.path = result.Path
	queued := time.Since(started) - result.Took
	r.steps = append(r.steps,
		steps.Step{Name: "queue", Start: started, Took: queued},
		steps.Step{Name: "render", Start: started.Add(queued), Took: result.Took})
	vs.metrics.Renders.WithLabelValues(string(result.Format), string(result.Path)).Inc()
	vs.metrics.RenderTime.WithLabelValues(string(result.Format), string(result.Path)).Observe(result.Took.Seconds())
	r.entry = vs.put(in, metaOf(result).String(), result.Took, result.Bytes)
	if !r.record.uncacheable {
		vs.shared.cache.Put(r.entry)
	}
	return r, nil
}

// newJob returns the foreground job that renders a variant from its original.
func (vs *variantStore) newJob(in renderInput, original *sourceReader) (j job.Job, err error) {
	j = job.New(original.SectionReader, in.query.options, in.accepted.formats)
	j.Client = in.client
	if !in.record.uncacheable {
		info := cache.Info{Label: in.source.label, Born: in.started}
		j.WorkingCopies = vs.decodeCache.Of(info, in.record.Digest+vs.renderVersion, in.source.noteDecoding)
	}
	if in.watermark != nil {
		j.Watermark = new(in.watermark.Watermark.Watermark)
	}
	if in.watermarkImage != nil {
		j.Watermark.Image, err = in.watermarkImage.ReadAll()
	}
	return j, err
}
