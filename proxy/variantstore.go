package proxy

import (
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/transform"
)

// variantStore finds a variant in the caches, or has it rendered.
type variantStore struct {
	dependencies
	sources       *sourceStore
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

func newVariantStore(common dependencies, config Config, sources *sourceStore) *variantStore {
	vs := &variantStore{
		dependencies:  common,
		sources:       sources,
		runner:        runnerOf(config.Renderer),
		renderVersion: config.Renderer.Version(),
		limits:        config.Limits,
		watermarks:    newWatermarks(config),
		decodeCache:   job.NewDecodeCache(config.Cache),
		failures:      failures{boundedmap.New[failure](maxFailures), config.Freshness.RememberFailures},
		upgrades:      newUpgrades(config),
		renders:       sharedRenders{open: map[string]*sharedRender{}},
	}
	vs.upgrades.start(vs.lifetime, vs.upgrade)
	return vs
}

// close waits for the work under way, which the end of the lifetime has cancelled.
func (vs *variantStore) close() {
	vs.upgrades.running.Wait()
	vs.renders.flights.Close()
	vs.speculativeRenders.Close()
}

// renderInput is what a render takes from the request that starts it.
type renderInput struct {
	source *source
	fetched
	query     *parsedQuery
	accepted  *formatList
	watermark *watermark
	// watermarkImage is nil for a text.
	watermarkImage *cache.Entry
	// started dates what the render stores, so that any later purge covers it.
	started time.Time
	client  string
}

func (in *renderInput) useRecordOf(req *requestState) {
	in.fetched = req.fetched
	in.query = req.query.forSource(req.record.ImageType)
}

func (in renderInput) accepting(formats *formatList) renderInput {
	in.accepted = formats
	return in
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
	in := renderInput{source: req.source, accepted: accepted, started: req.started}
	in.useRecordOf(req)
	in.watermark, in.watermarkImage, err = vs.findWatermark(req.query.options.Watermark())
	if err != nil {
		return r, err
	}
	if req.upgrade != nil {
		if r = vs.findLocal(in.accepting(req.upgrade)); r.entry != nil {
			return r, nil
		}
	}
	if r = vs.findLocal(in); r.entry == nil {
		if err := vs.sources.refresh(req); err != nil {
			return r, err
		}
		if r, err = vs.renderForSource(req, &in); err != nil {
			return r, err
		}
	}
	if req.upgrade != nil {
		r = vs.considerUpgrade(req, in, r)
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
func (vs *variantStore) renderForSource(req *requestState, in *renderInput) (r rendered, err error) {
	const attempts = 2
	in.useRecordOf(req)
	for range attempts {
		if r, err = vs.awaitRender(req, *in); err != nil {
			return r, err
		}
		if r.record.Digest != req.record.Digest {
			req.fetched = fetched{record: r.record}
		}
		rendered := in.query.canonical
		if in.useRecordOf(req); in.query.canonical == rendered {
			return r, nil
		}
	}
	return r, fault.Overloaded("the image keeps changing at its origin")
}
