package gctuner

import (
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

const mib = 1 << 20

func TestGarbageFollowsWhatACollectionReads(t *testing.T) {
	for _, c := range []struct {
		name                           string
		live, scanned, budget, garbage int64
	}{
		{"an empty server", 4, 2, 1000, 32},
		{"a full cache", 320, 8, 1000, 80},
		{"ten million entries", 800, 8, 1000, 200},
		{"many sources", 400, 100, 1000, 400},
		{"a small container", 100, 20, 32, 32},
		{"more connections than it has room for", 200, 160, 32, 80},
	} {
		if got := int64(percentFor(c.live*mib, c.scanned*mib, c.budget*mib)) * c.live / 100; got != c.garbage {
			t.Errorf("%s may gather %d MiB, want %d", c.name, got, c.garbage)
		}
	}
}

func TestCollectorIsAdjustedAsTheHeapGrows(t *testing.T) {
	Start(32 * mib)
	var cache [][]byte
	for range 3 {
		cache = append(cache, make([]byte, 100*mib))
		service.Eventually(t, "about 32 MiB of garbage is allowed", func() bool {
			runtime.GC()
			samples := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}, {Name: "/gc/heap/live:bytes"}}
			metrics.Read(samples)
			garbage := samples[0].Value.Uint64() - samples[1].Value.Uint64()
			return garbage > 24*mib && garbage < 40*mib
		})
	}
	runtime.KeepAlive(cache)
}
