// Package gctuner sets how much garbage may gather between collections.
//
// Go's default, as much again as is live, would double the memory of a full cache, although its
// bytes cost a collection little. A fixed memory limit is worse: once connections or the index
// bring the live heap near it, the collector runs without pause. So the allowance follows the
// work that a collection does, which is mostly to read the pointers and stacks.
package gctuner

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// leastGarbage keeps a nearly empty heap from being collected every few hundred requests.
	leastGarbage = 32 << 20
	// garbagePerScanned holds the collector's share of the CPU about the same, whatever is live.
	garbagePerScanned = 4
	// livePerGarbage is for objects without pointers, which a collection does not read but must still visit.
	livePerGarbage = 4
	// Go lets any heap grow to 4 MiB for each 100 percent, so this percentage already allows leastGarbage.
	highestPercent = 800
)

// Start adjusts the collector after each collection, for the rest of the process's life.
// The garbage stays within budget, unless that would make the collector run without pause.
func Start(budget int64) {
	t := &tuner{budget: budget, samples: []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/gc/scan/stack:bytes"},
		{Name: "/gc/scan/globals:bytes"},
		{Name: "/gc/scan/total:bytes"},
	}}
	t.adjust()
}

type tuner struct {
	budget  int64
	samples []metrics.Sample
	percent int
}

func (t *tuner) adjust() {
	metrics.Read(t.samples)
	read := func(i int) int64 { return int64(t.samples[i].Value.Uint64()) }
	// Setting it stops the world for a moment, so a small change is not worth it.
	if percent := percentFor(read(0)+read(1)+read(2), read(3), t.budget); abs(percent-t.percent) > t.percent/8 {
		t.percent = percent
		debug.SetGCPercent(percent)
	}
	// The next collection frees this object, which is the only notice of a collection that Go gives.
	runtime.AddCleanup(new(*tuner), (*tuner).adjust, t)
}

// percentFor returns a value for GOGC.
func percentFor(live, scanned, budget int64) int {
	garbage := max(min(max(leastGarbage, garbagePerScanned*scanned, live/livePerGarbage), budget), scanned/2)
	return int(min(max(100*garbage/max(live, 1), 1), highestPercent))
}

func abs(n int) int { return max(n, -n) }
