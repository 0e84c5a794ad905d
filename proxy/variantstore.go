package proxy

import (
	"context"
	"log/slog"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/transform"
)

// variantStore finds a variant in the caches, or has it rendered.
type variantStore struct {
	lifetime context.Context //nolint:containedctx // renders are shared, so they end with the proxy
	sources  *sourceStore
	cache    *cache.Cache
	shared   *sharedTier
	log      *slog.Logger
	metrics  *metrics.Proxy

	runner        job.Runner
	renderVersion string
	limits        transform.Limits
	watermarks    map[string]*watermark

	decodeCache *job.DecodeCache
	failures    failures
	upgrades    *upgrades
	renders     sharedRenders
	// speculativeRenders runs the renders that do not wait for the shared tier.
	speculativeRenders cache.Group[rendered]
}

func newVariantStore(
	lifetime context.Context, config Config, sources *sourceStore, shared *sharedTier, m *metrics.Proxy,
) *variantStore {
	vs := &variantStore{
		lifetime:      lifetime,
		sources:       sources,
		cache:         config.Cache,
		shared:        shared,
		log:           config.Log,
		metrics:       m,
		runner:        runnerOf(config.Renderer),
		renderVersion: config.Renderer.Version(),
		limits:        config.Limits,
		watermarks:    newWatermarks(config),
		decodeCache:   job.NewDecodeCache(config.Cache),
		failures:      newFailures(config),
		upgrades:      newUpgrades(config),
		renders:       sharedRenders{open: map[string]*sharedRender{}},
	}
	vs.upgrades.start(lifetime, vs.upgrade)
	return vs
}

// close waits for the work under way, which the end of the lifetime has cancelled.
func (vs *variantStore) close() {
	vs.upgrades.running.Wait()
	vs.renders.flights.Close()
	vs.speculativeRenders.Close()
}

// variantSpec is all that decides a variant's bytes, beside its source.
type variantSpec struct {
	query     *parsedQuery
	accepted  *formatList
	watermark *watermark
	// watermarkImage is nil for a text.
	watermarkImage *cache.Entry
}

func (vs *variantStore) keyOf(in renderInput) cache.Key {
	var watermark, watermarkImage string
	if in.watermark != nil {
		watermark = in.watermark.key
	}
	if in.watermarkImage != nil {
		watermarkImage = in.watermarkImage.ETag
	}
	return cache.NewKey(in.source.label, "variant", in.record.Digest,
		in.query.canonical, in.accepted.key, watermark, watermarkImage, vs.renderVersion)
}

// load is [variantStore.get] for a request whose source is yet to be resolved.
func (vs *variantStore) load(req *requestState, accepted *formatList) (*cache.Entry, error) {
	if err := vs.sources.resolve(req); err != nil {
		return nil, err
	}
	r, err := vs.get(req, accepted)
	return r.entry, err
}

// get finds a variant in the cache, or else has it rendered.
func (vs *variantStore) get(req *requestState, accepted *formatList) (r rendered, err error) {
	spec := variantSpec{query: req.query.forSource(req.record.ImageType), accepted: accepted}
	spec.watermark, spec.watermarkImage, err = vs.findWatermark(req.query.options.Watermark())
	if err != nil {
		return r, err
	}
	if req.upgrade != nil {
		if r = vs.findLocal(req.renderInput(spec).accepting(req.upgrade)); r.entry != nil {
			return r, nil
		}
	}
	if r = vs.findLocal(req.renderInput(spec)); r.entry == nil {
		if err := vs.sources.refresh(req); err != nil {
			return r, err
		}
		if r, err = vs.renderForSource(req, &spec); err != nil {
			return r, err
		}
	}
	if req.upgrade != nil {
		r = vs.considerUpgrade(req, spec, r)
	}
	return r, nil
}

// findLocal returns no entry unless this node's own cache has the variant.
func (vs *variantStore) findLocal(in renderInput) rendered {
	entry, outcome := vs.sources.getCached(in.source, vs.keyOf(in))
	return rendered{record: in.record, entry: entry, outcome: outcome}
}

// renderForSource renders again if the download turns out to be of another type than the
// record said, as the transform was simplified for that type.
func (vs *variantStore) renderForSource(req *requestState, spec *variantSpec) (r rendered, err error) {
	const attempts = 2
	spec.query = req.query.forSource(req.record.ImageType)
	for range attempts {
		if r, err = vs.awaitRender(req, *spec); err != nil {
			return r, err
		}
		if r.record.Digest != req.record.Digest {
			req.fetched = recordOnly(r.record)
		}
		rendered := spec.query.canonical
		if spec.query = req.query.forSource(req.record.ImageType); spec.query.canonical == rendered {
			return r, nil
		}
	}
	return r, fault.Overloaded("the image keeps changing at its origin")
}
