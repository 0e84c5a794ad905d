package config

import "testing"

func budgetOf(limit int64, cpus int, c Config) Config {
	c.CacheDisk = 10 << 30
	c.fillBudget(limit, cpus, func(string) bool { return c.CacheMemory != 0 })
	return c
}

func TestDefaultsFitTheMemory(t *testing.T) {
	for limit := int64(256 * mib); limit <= 1<<40; limit += limit / 7 {
		for _, cpus := range []int{1, 2, 8, 32, 192} {
			if c := budgetOf(limit, cpus, Config{}); c.PeakMemory() > limit || c.RenderMemory < limit/3 {
				t.Errorf("%d MiB and %d CPUs give a peak of %d MiB, with %d for renders",
					limit/mib, cpus, c.PeakMemory()/mib, c.RenderMemory/mib)
			}
		}
	}
}

func TestDefaultsFollowTheMemoryAndTheCPUs(t *testing.T) {
	for _, test := range []struct {
		limit int64
		cpus  int
		given Config
		// want has the workers, and the MiB of the cache, of each worker and of the renders.
		want [4]int64
	}{
		{512 * mib, 2, Config{}, [4]int64{3, 64, 40, 256}},
		{512 * mib, 32, Config{}, [4]int64{3, 64, 40, 256}},
		{2048 * mib, 32, Config{}, [4]int64{12, 256, 40, 1024}},
		{16384 * mib, 8, Config{}, [4]int64{9, 256, 128, 8192}},
		{512 * mib, 2, Config{CacheMemory: 200 * mib}, [4]int64{3, 200, 40, 120}},
		{512 * mib, 2, Config{Workers: 20}, [4]int64{20, 64, 40, 64}},
	} {
		c := budgetOf(test.limit, test.cpus, test.given)
		got := [4]int64{int64(c.Workers), c.CacheMemory / mib, c.WorkerMemory / mib, c.RenderMemory / mib}
		if got != test.want {
			t.Errorf("%d MiB and %d CPUs give %v, want %v", test.limit/mib, test.cpus, got, test.want)
		}
	}
}

func TestMemoryCacheCanStillBeTurnedOff(t *testing.T) {
	if c, err := load(t, "cache-memory: 0", nil); err != nil || c.CacheMemory != 0 {
		t.Errorf("got %+v, %v", c, err)
	}
}
