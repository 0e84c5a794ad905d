package config

import (
	"github.com/refract/refract/cache"
	"github.com/refract/refract/proxy"
)

const (
	mib = 1 << 20
	// serverBase is the server's code, threads, buffers and a few thousand idle connections.
	serverBase = 48 * mib
	// memoryPerWorker leaves each worker room for an ordinary render, after the server has its part.
	memoryPerWorker = 160 * mib
	// leastRenderMemory fits a photo, whatever the other settings take.
	leastRenderMemory = 64 * mib
)

// Budget is how the parts of the server that have no setting share the memory.
type Budget struct {
	// Limit is the memory of the machine, or of the container if that is less.
	Limit int64
	// Downloads is for sources that the disk cache cannot take.
	Downloads int64
	// Garbage may gather between collections.
	Garbage int64
}

// fillBudget sets the defaults that follow the memory. Renders get what the rest leaves.
func (c *Config) fillBudget(limit int64, cpus int, isGiven func(setting string) bool) {
	c.Budget = Budget{
		Limit:     limit,
		Downloads: min(limit/8, max(256*mib, 2*c.Limits.SourceBytes)),
		Garbage:   min(limit/16, 1024*mib),
	}
	if !isGiven("cache-memory") {
		c.CacheMemory = min(limit/8, 256*mib)
	}
	if c.CacheDiskEntries == 0 {
		c.CacheDiskEntries = int(min(limit/32/cache.IndexBytesPerEntry, c.CacheDisk/cache.BlockSize+1))
	}
	if c.CacheSources == 0 {
		c.CacheSources = int(min(limit/32/proxy.BytesPerSource, 1_000_000))
	}
	if c.Workers == 0 {
		// With one more than the CPUs, costly renders can use every CPU and still leave a worker to the others.
		c.Workers = min(cpus+1, max(2, int(limit/memoryPerWorker)))
	}
	if c.WorkerMemory == 0 {
		c.WorkerMemory = min(max(limit/5/int64(c.Workers), 40*mib), 128*mib)
	}
	if c.RenderMemory == 0 {
		left := limit - c.ServerMemory() - c.CacheMemory - c.idleWorkersMemory()
		c.RenderMemory = max(min(left, limit/2), leastRenderMemory)
	}
}

// IndexMemory is for the list of the disk cache's files.
func (c *Config) IndexMemory() int64 { return int64(c.CacheDiskEntries) * cache.IndexBytesPerEntry }

// ServerMemory is the most that the server's process takes beside the memory cache.
func (c *Config) ServerMemory() int64 {
	total := serverBase + c.IndexMemory() + int64(c.CacheSources)*proxy.BytesPerSource + c.Budget.Garbage
	if c.CacheDisk == 0 {
		total += max(c.Budget.Downloads, c.Limits.SourceBytes)
	}
	return total
}

// idleWorkersMemory leaves one worker out: a render uses again what its own worker has kept.
func (c *Config) idleWorkersMemory() int64 { return int64(c.Workers-1) * c.WorkerMemory }

// PeakMemory is the most that the server and its workers take, if the renders' estimates hold.
func (c *Config) PeakMemory() int64 {
	return c.ServerMemory() + c.CacheMemory + c.idleWorkersMemory() + c.RenderMemory
}
