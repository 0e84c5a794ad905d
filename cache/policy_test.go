package cache

import (
	"container/list"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/refract/refract/internal/cachecost"
	"github.com/refract/refract/internal/testkit/zipf"
)

// policy is a model of a disk tier: keys and sizes, without files.
type policy interface {
	get(Key) bool
	put(key Key, size int64, cost time.Duration)
}

type gdsf struct{ *index }

func (p gdsf) get(key Key) bool { return p.use(key) > 0 }

func (p gdsf) put(key Key, size int64, cost time.Duration) {
	p.add(key, size, cost)
	for found := true; found; {
		_, found = p.nextEviction()
	}
}

type queued struct {
	key  Key
	size int64
	uses int
}

// fifo is a queue with a lookup, from which the other policies are built.
type fifo struct {
	order list.List
	items map[Key]*list.Element
	bytes int64
}

func newFIFO() *fifo { return &fifo{items: map[Key]*list.Element{}} }

func (q *fifo) push(item *queued) {
	q.items[item.key] = q.order.PushBack(item)
	q.bytes += item.size
}

func (q *fifo) pop() *queued {
	item := q.order.Remove(q.order.Front()).(*queued)
	delete(q.items, item.key)
	q.bytes -= item.size
	return item
}

func inBlocks(size int64) int64 { return (size + BlockSize - 1) / BlockSize * BlockSize }

type lru struct {
	*fifo
	capacity int64
}

func (p lru) get(key Key) bool {
	if p.items[key] != nil {
		p.order.MoveToBack(p.items[key])
	}
	return p.items[key] != nil
}

func (p lru) put(key Key, size int64, _ time.Duration) {
	for p.push(&queued{key: key, size: inBlocks(size)}); p.bytes > p.capacity; {
		p.pop()
	}
}

// s3FIFO follows Yang and others, 2023.
type s3FIFO struct {
	small, main, ghost *fifo
	capacity           int64
}

func (p s3FIFO) get(key Key) bool {
	for _, q := range []*fifo{p.small, p.main} {
		if element := q.items[key]; element != nil {
			item := element.Value.(*queued)
			item.uses = min(item.uses+1, 3)
			return true
		}
	}
	return false
}

func (p s3FIFO) put(key Key, size int64, _ time.Duration) {
	into := p.small
	if p.ghost.items[key] != nil {
		into = p.main
	}
	into.push(&queued{key: key, size: inBlocks(size)})
	for p.small.bytes+p.main.bytes > p.capacity {
		if p.small.bytes < p.capacity/10 {
			if item := p.main.pop(); item.uses > 0 {
				item.uses--
				p.main.push(item)
			}
		} else if item := p.small.pop(); item.uses > 1 {
			item.uses = 0
			p.main.push(item)
		} else {
			for p.ghost.push(item); p.ghost.bytes > p.capacity; {
				p.ghost.pop()
			}
		}
	}
}

// site is a model of a site's traffic. Sizes and times are typical of each kind of source.
type site struct {
	sources, requests int
	// heicEvery makes every so many sources a HEIC, which is slow to decode and has a large working copy.
	heicEvery int
	// shiftEvery is how many requests pass before a new source becomes the most popular.
	shiftEvery int
	// scanEvery makes every so many requests one for a source that is never asked for again.
	scanEvery int
}

const meanOriginal = 2 << 20

// replay returns the hit ratio, and the work for a request, over the second half of the trace.
func (s site) replay(p policy, keepsVariantsOnly bool) (hitRatio float64, work time.Duration) {
	trace := zipf.New(1, 0.9, s.sources)
	hits := 0
	for n := range s.requests {
		if n == s.requests/2 {
			hits, work = 0, 0
		}
		source, size := trace.Next(), trace.Random.IntN(2)
		if s.shiftEvery > 0 {
			source -= n / s.shiftEvery
		}
		if s.scanEvery > 0 && n%s.scanEvery == 0 {
			source = s.sources + n
		}
		spent := s.request(p, source, size, keepsVariantsOnly)
		if work += spent; spent == 0 {
			hits++
		}
	}
	counted := s.requests - s.requests/2
	return float64(hits) / float64(counted), work / time.Duration(counted)
}

// request stores what the proxy stores, at the costs that the proxy gives.
func (s site) request(p policy, source, size int, keepsVariantsOnly bool) (work time.Duration) {
	const download = 4 * time.Millisecond
	key := func(kind byte) (key Key) {
		be.PutUint64(key[:], uint64(source))
		key[len(key)-1] = kind
		return key
	}
	variant, record, original, workingCopy := key(byte(size)), key('r'), key('o'), key('c')
	if ours, isOurs := p.(gdsf); isOurs {
		defer ours.tryKeepLonger(record, variant)
	}
	hasRecord := keepsVariantsOnly || p.get(record)
	if hasRecord && p.get(variant) {
		return 0
	}
	scale := 1 + 0.6*math.Sin(float64(source))
	decode, copyBytes := 12*time.Millisecond, 700e3*scale
	if s.heicEvery > 0 && source%s.heicEvery == 0 {
		decode, copyBytes = 400*time.Millisecond, 4700e3
	}
	if !hasRecord {
		p.put(record, 500, cachecost.Record)
	}
	if !keepsVariantsOnly && !p.get(original) {
		work += download
		p.put(original, int64(meanOriginal*scale), cachecost.Input(download))
	}
	if !keepsVariantsOnly && !p.get(workingCopy) {
		work += decode
		p.put(workingCopy, int64(copyBytes), cachecost.Input(decode))
	}
	if hasRecord || !p.get(variant) {
		encode := []time.Duration{4, 20}[size] * time.Millisecond
		work += encode
		p.put(variant, int64([]float64{20e3, 90e3}[size]*scale), cachecost.Response(decode+encode))
	}
	return work
}

var sites = map[string]site{
	"photos":   {sources: 1500, requests: 16_000},
	"mixed":    {sources: 1500, requests: 60_000, heicEvery: 8},
	"crawled":  {sources: 1500, requests: 60_000, heicEvery: 8, scanEvery: 4},
	"changing": {sources: 1500, requests: 60_000, heicEvery: 8, shiftEvery: 20},
}

func TestHitRatioIsNearThatOfAnLRUOfVariantsAlone(t *testing.T) {
	for name, s := range sites {
		for _, share := range []int64{10, 40} {
			capacity := int64(s.sources) * meanOriginal / share
			want, _ := s.replay(lru{newFIFO(), capacity}, true)
			if got, _ := s.replay(gdsf{newIndex(capacity, 0)}, false); got < 0.95*want {
				t.Errorf("%s, on 1/%d of the originals' size: %.3f, against %.3f", name, share, got, want)
			}
		}
	}
}

// BenchmarkEvictionPolicies reports each policy's hit ratio, and the modelled work for a request.
func BenchmarkEvictionPolicies(b *testing.B) {
	for _, name := range []string{"photos", "mixed", "crawled", "changing"} {
		for _, share := range []int64{10, 40} {
			capacity := int64(sites[name].sources) * meanOriginal / share
			run := func(policyName string, newPolicy func() policy) {
				b.Run(fmt.Sprintf("%s/disk=1:%d/%s", name, share, policyName), func(b *testing.B) {
					for b.Loop() {
						hitRatio, work := sites[name].replay(newPolicy(), policyName == "LRU-of-variants")
						b.ReportMetric(hitRatio, "hit-ratio")
						if policyName != "LRU-of-variants" {
							b.ReportMetric(work.Seconds()*1000, "work-ms")
						}
					}
				})
			}
			run("LRU-of-variants", func() policy { return lru{newFIFO(), capacity} })
			run("LRU", func() policy { return lru{newFIFO(), capacity} })
			run("S3-FIFO", func() policy { return s3FIFO{newFIFO(), newFIFO(), newFIFO(), capacity} })
			run("GDSF", func() policy { return gdsf{newIndex(capacity, 0)} })
		}
	}
}
