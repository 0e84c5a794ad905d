package cache

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
)

func numberedKey(n int) (key Key) {
	be.PutUint64(key[:], uint64(n))
	return key
}

func TestIndexAgreesWithAMap(t *testing.T) {
	seeded.CheckN(t, 100, func(rt *rapid.T) {
		const capacity, maxFiles = 200 << 10, 20
		x, want := newIndex(capacity, maxFiles*IndexBytesPerEntry), map[Key]int64{}
		for range 300 {
			key := numberedKey(rapid.IntRange(0, 40).Draw(rt, "key"))
			size := rapid.SampledFrom([]int64{1, 4096, 4097, 30_000, 100_000}).Draw(rt, "size")
			switch rapid.IntRange(0, 5).Draw(rt, "action") {
			case 0, 1:
				x.add(key, size, time.Duration(size%7)*time.Second)
				want[key] = inBlocks(size)
			case 2:
				if x.addExisting(key, size, time.Hour); want[key] == 0 {
					want[key] = inBlocks(size)
				}
			case 3:
				x.remove(key)
				delete(want, key)
			case 4:
				x.tryKeepLonger(key, numberedKey(0))
			case 5:
				if got := inBlocks(x.use(key)); got != want[key] {
					rt.Fatalf("the size is %d, want %d", got, want[key])
				}
			}
			for evicted, found := x.nextEviction(); found; evicted, found = x.nextEviction() {
				delete(want, evicted)
			}
			var total int64
			for _, size := range want {
				total += size
			}
			listed := x.keysWhere(func(Key) bool { return true })
			isKnown := !slices.ContainsFunc(listed, func(k Key) bool { return want[k] == 0 })
			if stats := x.stats(); stats.Bytes != total || len(listed) != len(want) || !isKnown {
				rt.Fatalf("%+v lists %v, want %v", stats, listed, slices.Collect(maps.Keys(want)))
			}
			if total > capacity || len(want) > maxFiles || x.table.last > 2*maxFiles {
				rt.Fatalf("%d files take %d bytes and %d places", len(want), total, x.table.last)
			}
		}
	})
}

func TestIndexTakesTheMemoryThatItStates(t *testing.T) {
	const entries = 200_000
	before := liveHeap()
	x := gdsf{newIndex(entries*BlockSize, 0)}
	for n := range entries * 5 / 4 {
		x.put(numberedKey(n), 100, time.Second)
	}
	perEntry := float64(liveHeap()-before) / float64(x.stats().Entries)
	if x.stats().Entries != entries || perEntry > IndexBytesPerEntry {
		t.Errorf("each of %d entries takes %.1f bytes", x.stats().Entries, perEntry)
	}
	runtime.KeepAlive(x)
}

// fullIndex has 64 MiB of popular variants.
func fullIndex() gdsf {
	x := gdsf{newIndex(64<<20, 0)}
	for n := range 2000 {
		x.put(numberedKey(-n-1), 50_000, DefaultCost)
		x.use(numberedKey(-n - 1))
	}
	return x
}

func TestNewFileOutlastsWhatIsMadeFromIt(t *testing.T) {
	for _, size := range []int64{3 << 20, 30 << 20} {
		x, original := fullIndex(), numberedKey(0)
		x.put(original, size, time.Millisecond)
		x.put(numberedKey(1), 5<<20, time.Millisecond)
		for n := range 5 {
			x.put(numberedKey(2+n), 200_000, DefaultCost)
		}
		if !x.get(original) || !x.get(numberedKey(1)) {
			t.Errorf("an original of %d bytes or its working copy was evicted", size)
		}
	}
}

func TestCostlyFileOutlastsACheapOne(t *testing.T) {
	x, costly, cheap := fullIndex(), numberedKey(0), numberedKey(1)
	x.put(costly, 50_000, 20*DefaultCost)
	x.put(cheap, 50_000, DefaultCost)
	for n := range 5000 {
		x.put(numberedKey(2+n), 50_000, DefaultCost)
	}
	if hasCostly, hasCheap := x.get(costly), x.get(cheap); !hasCostly || hasCheap {
		t.Errorf("the costly file is kept: %t; the cheap one: %t", hasCostly, hasCheap)
	}
}

func TestFileThatIsNoLongerUsedGoesInTheEnd(t *testing.T) {
	x, popular := fullIndex(), numberedKey(0)
	x.put(popular, 50_000, DefaultCost)
	for range 1000 {
		x.use(popular)
	}
	for n := range 2 * maxUses * 64 << 20 / 50_000 {
		x.put(numberedKey(1+n), 50_000, DefaultCost)
	}
	if x.get(popular) {
		t.Error("it is still there")
	}
}

// BenchmarkIndex reports a hit, a store with its eviction, and the search of a purge.
func BenchmarkIndex(b *testing.B) {
	for _, entries := range []int{10_000, 10_000_000} {
		before := liveHeap()
		x := gdsf{newIndex(int64(entries)*BlockSize, 0)}
		for n := range entries {
			x.put(numberedKey(n), 100, DefaultCost)
		}
		perEntry := float64(liveHeap()-before) / float64(entries)
		b.Run(fmt.Sprint("hit/", entries), func(b *testing.B) {
			for n := 0; b.Loop(); n++ {
				x.use(numberedKey(n * 7919 % entries))
			}
			b.ReportMetric(perEntry, "bytes/entry")
		})
		b.Run(fmt.Sprint("store/", entries), func(b *testing.B) {
			for n := entries; b.Loop(); n++ {
				x.put(numberedKey(n), 100, DefaultCost)
			}
		})
		b.Run(fmt.Sprint("search/", entries), func(b *testing.B) {
			for b.Loop() {
				x.keysWhere(func(k Key) bool { return k.labelHash() == 7 })
			}
		})
	}
}
