package proxy

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/transform"
)

// A variant of format=auto is first made in a format that is quick to encode. Once it is asked for
// again, it is made as AVIF too, under a key of its own. If that comes out no smaller, the key
// gets the first bytes, so that either way the response is final and can be cached for long.

const (
	// provisionalMaxAge brings caches downstream back for the upgrade.
	provisionalMaxAge = time.Minute
	// smallestUpgraded is where AVIF's headers cancel out what it saves.
	smallestUpgraded = 2 << 10
	upgradeBacklog   = 1024
	// processorsPerUpgrade leaves most of a machine ready for foreground renders.
	processorsPerUpgrade = 4
)

// upgrades is the queue of variants to upgrade.
type upgrades struct {
	isOn    bool
	metrics *metrics.Upgrades
	waiting chan upgrade
	// pending has the keys of those that wait or are under way.
	pending sync.Map
	running sync.WaitGroup
}

// upgrade is a render of the upgraded variant.
type upgrade struct {
	renderInput
	first, upgraded cache.Key
}

func newUpgrades(config Config) *upgrades {
	return &upgrades{
		isOn:    slices.Contains(config.UpgradeFormats, transform.AVIF),
		metrics: metrics.NewUpgrades(config.Metrics),
		waiting: make(chan upgrade, upgradeBacklog),
	}
}

// upgradeFor returns the formats of a request's upgraded variant, or nil if it can have none.
func (vs *variantStore) upgradeFor(req *requestState, accepted *formatList) *formatList {
	isPossible := vs.upgrades.isOn && req.query.negotiation == nil && !req.record.uncacheable
	if !isPossible || !req.query.options.MayUpgrade() || !accepts(&req.ctx.Request.Header, "image/avif") {
		return nil
	}
	return accepted.upgraded
}

// considerUpgrade is for a request whose upgraded variant is not in this node's cache.
func (vs *variantStore) considerUpgrade(req *requestState, first renderInput, r rendered) rendered {
	if r.entry.Size < smallestUpgraded {
		return r
	}
	// A queued upgrade must not keep the original's bytes in memory.
	first.fetched = fetched{record: req.record}
	in := first.accepting(req.upgrade)
	u := upgrade{renderInput: in, first: vs.keyOf(first), upgraded: vs.keyOf(in)}
	if l := r.sharedUpgrade; r.outcome == metrics.SharedHit && l != nil && l.key == u.upgraded && l.wait() != nil {
		return vs.putShared(in, l)
	}
	req.provisional = true
	if r.outcome != metrics.Miss {
		vs.upgrades.add(u)
	}
	return r
}

// add drops what the queue has no room for. A variant that stays popular will be back.
func (all *upgrades) add(u upgrade) {
	if _, isPending := all.pending.LoadOrStore(u.upgraded, nil); isPending {
		return
	}
	all.metrics.Queued.Inc()
	select {
	case all.waiting <- u:
	default:
		all.finish(u, "dropped")
	}
}

func (all *upgrades) finish(u upgrade, result string) {
	all.pending.Delete(u.upgraded)
	all.metrics.Queued.Dec()
	all.metrics.Outcomes.WithLabelValues(result).Inc()
}

// start runs the queued upgrades until ctx ends.
func (all *upgrades) start(ctx context.Context, run func(upgrade) (result string)) {
	if !all.isOn {
		return
	}
	for range max(1, runtime.GOMAXPROCS(0)/processorsPerUpgrade) {
		all.running.Go(func() {
			for {
				select {
				case u := <-all.waiting:
					all.finish(u, run(u))
				case <-ctx.Done():
					return
				}
			}
		})
	}
}

// upgrade returns the result by which it is counted.
func (vs *variantStore) upgrade(u upgrade) (result string) {
	// A purge before this time has taken the first variant, and one after it keeps out what is stored below.
	u.started = time.Now()
	first := vs.cache.Peek(u.first)
	if first == nil || vs.cache.Peek(u.upgraded) != nil {
		return "dropped"
	}
	if l := vs.shared.start(u.source.label, u.upgraded, false); l.wait() != nil {
		vs.putShared(u.renderInput, l)
		return "shared"
	}
	upgraded, err := vs.renderUpgrade(u.renderInput)
	if isTransient := err != nil && fault.From(err).RetryAfter > 0; isTransient {
		return "dropped"
	}
	if saved := first.Size - int64(len(upgraded.Bytes)); err == nil && saved > 0 {
		m := metaOf(upgraded)
		m.saved = saved
		vs.shared.cache.Put(vs.put(u.renderInput, m.String(), upgraded.Took, upgraded.Bytes))
		return "smaller"
	}
	if body, err := first.ReadAll(); err == nil {
		vs.shared.cache.Put(vs.put(u.renderInput, first.Meta, upgraded.Took, body))
	}
	if err != nil && fault.From(err).Code != string(transform.BadParameter) {
		vs.log.Info("a variant stays in its first format", "bucket", u.source.bucket, "key", u.source.key, "error", err)
		return "failed"
	}
	return "not_smaller"
}

var errOutdated = fault.Overloaded("the source has changed or is unavailable")

func (vs *variantStore) renderUpgrade(in renderInput) (result transform.Result, _ error) {
	f, original, _ := vs.sources.openOriginal(in.source, in.fetched, vs.sources.forRendering)
	if original == nil {
		return result, errOutdated
	}
	defer func() { _ = original.Close() }()
	j, err := vs.newJob(in, original)
	if err != nil || f.record.Digest != in.record.Digest {
		return result, errOutdated
	}
	j.Kind, j.Priority = job.Upgrade, job.Background
	return vs.runner.Run(vs.lifetime, j)
}
