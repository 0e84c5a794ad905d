// Package cachecost says how much time each kind of cache entry saves.
// The disk cache keeps the entries that save the most time for their size.
package cachecost

import "time"

const (
	// Record is low, as the cache keeps a source record for as long as its variants in any case.
	Record = 5 * time.Millisecond
	// missPenalty is what any miss costs beside its work: a client waits, and the origin may be asked.
	// Without it, a few variants that are slow to render would push out many that are quick.
	missPenalty = 100 * time.Millisecond
)

// Response is for what clients get: a variant, or an original that is served as it is.
func Response(work time.Duration) time.Duration { return missPenalty + work }

// Input is for what renders read: an original or a working copy.
// An input saves time only when a variant misses, and most are never read again.
func Input(work time.Duration) time.Duration { return work / 8 }
