package proxy

import (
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
// gets the first bytes, so that either way the matter is settled and the answer can be kept long.

const (
	// provisionalMaxAge brings caches downstream back for the upgrade.
	provisionalMaxAge = time.Minute
	// smallestUpgraded is where AVIF's headers eat up what it saves.
	smallestUpgraded = 2 << 10
	upgradeBacklog   = 1024
	// processorsPerUpgrade leaves most of a machine ready for live renders.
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

// upgrade is a render of the better variant.
type upgrade struct {
	renderInput
	first, better cache.Key
}

func newUpgrades(config Config) *upgrades {
	return &upgrades{
		isOn:    slices.Contains(config.UpgradeFormats, transform.AVIF),
		metrics: metrics.NewUpgrades(config.Metrics),
		waiting: make(chan upgrade, upgradeBacklog),
	}
}

// upgradeFor returns the offer of a request's better variant, or nil if it can have none.
func (p *Proxy) upgradeFor(v *requestState, o *offer) *offer {
	isPossible := p.upgrades.isOn && v.query.negotiation == nil && !v.record.forbidsKeeping
	if !isPossible || !v.query.options.MayUpgrade() || !accepts(&v.ctx.Request.Header, "image/avif") {
		return nil
	}
	return o.upgraded
}

// lookForSharedUpgrade is for a miss. What another node has rendered, it may have upgraded too,
// and asking for both at once saves a round trip.
func (p *Proxy) lookForSharedUpgrade(o renderInput, upgrade *offer) *lookup {
	if upgrade == nil || p.config.Shared == nil {
		return nil
	}
	o.offer = upgrade
	return p.lookups.startUncounted(o.source.label, p.keyOf(o))
}

// considerUpgrade is for a request whose better variant is not in this node's cache.
func (p *Proxy) considerUpgrade(v *requestState, first variantSpec, r rendered) rendered {
	if r.entry.Size < smallestUpgraded {
		return r
	}
	better := first
	better.offer = v.upgrade
	known := fetched{asked: v.record.Checked, record: v.record}
	u := upgrade{
		renderInput: renderInput{source: v.source, fetched: known, variantSpec: better, born: v.started},
		first:       p.variantKey(v.label, v.record, first),
		better:      p.variantKey(v.label, v.record, better),
	}
	if l := r.sharedUpgrade; r.outcome == metrics.SharedHit && l != nil && l.key == u.better && l.wait() != nil {
		return p.keepShared(u.renderInput, l)
	}
	v.provisional = true
	if r.outcome != metrics.Miss {
		p.upgrades.add(u)
	}
	return r
}

// add drops what the queue has no room for. A variant that stays popular will be back.
func (all *upgrades) add(u upgrade) {
	if _, isPending := all.pending.LoadOrStore(u.better, nil); isPending {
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
	all.pending.Delete(u.better)
	all.metrics.Queued.Dec()
	all.metrics.Outcomes.WithLabelValues(result).Inc()
}

func (p *Proxy) startUpgrades() {
	if !p.upgrades.isOn {
		return
	}
	for range max(1, runtime.GOMAXPROCS(0)/processorsPerUpgrade) {
		p.upgrades.running.Go(func() {
			for {
				select {
				case u := <-p.upgrades.waiting:
					p.upgrades.finish(u, p.upgrade(u))
				case <-p.lifetime.Done():
					return
				}
			}
		})
	}
}

// upgrade returns the result by which it is counted.
func (p *Proxy) upgrade(u upgrade) (result string) {
	// A purge before this time has taken the first variant, and one after it keeps out what is stored below.
	u.born = time.Now()
	first := p.config.Cache.Peek(u.first)
	if first == nil || p.config.Cache.Peek(u.better) != nil {
		return "dropped"
	}
	if l := p.lookups.startUncounted(u.source.label, u.better); l.wait() != nil {
		p.keepShared(u.renderInput, l)
		return "shared"
	}
	better, err := p.renderUpgrade(u.renderInput)
	if err != nil && isPassing(err) {
		return "dropped"
	}
	if saved := first.Size - int64(len(better.Bytes)); err == nil && saved > 0 {
		m := metaOf(better)
		m.saved = saved
		p.config.Shared.Put(p.keepVariant(u.renderInput, u.better, m.String(), better.Took, better.Bytes))
		return "smaller"
	}
	if body, err := first.ReadAll(); err == nil {
		p.config.Shared.Put(p.keepVariant(u.renderInput, u.better, first.Meta, better.Took, body))
	}
	if err != nil && fault.From(err).Code != string(transform.BadParameter) {
		p.log.Info("a variant stays in its first format", "bucket", u.source.bucket, "key", u.source.key, "error", err)
		return "failed"
	}
	return "not_smaller"
}

var errOutdated = fault.Overloaded("the source is not at hand as it was")

// isPassing reports whether an error says nothing about the variant.
func isPassing(err error) bool { return fault.From(err).RetryAfter > 0 }

func (p *Proxy) renderUpgrade(o renderInput) (result transform.Result, _ error) {
	f, original, _ := p.openOriginal(o.source, o.fetched, p.forRendering())
	if original == nil {
		return result, errOutdated
	}
	defer func() { _ = original.Close() }()
	j, err := p.newJob(o, original)
	if err != nil || f.record.Digest != o.fetched.record.Digest {
		return result, errOutdated
	}
	j.Kind, j.Priority = job.Upgrade, job.Background
	return p.runner.Run(p.lifetime, j)
}
