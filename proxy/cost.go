package proxy

import (
	"time"

	"github.com/refract/refract/internal/errand"
)

// The disk cache keeps the entries that save the most time for their size. This file says what each kind saves.

// missPenalty is what any miss costs beside its work: a client waits, and the origin may be asked.
// Without it, a few variants that are slow to render would push out many that are quick.
const missPenalty = 100 * time.Millisecond

// recordCost is low, as [cache.Cache.KeepLonger] keeps a record for as long as its variants in any case.
const recordCost = 5 * time.Millisecond

func (s *source) noteDecoding(took time.Duration) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.decoding = took
}

// variantCost is at least the source's decoding. The render may have had a
// working copy, but that will be gone by the time that the variant is evicted.
func (s *source) variantCost(rendering time.Duration) time.Duration {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return missPenalty + max(rendering, s.decoding)
}

// originalCost is for a download whose headers have just arrived.
func originalCost(r *record, isServed bool) time.Duration {
	const perByte = 2 * time.Nanosecond
	download := time.Since(r.Checked) + perByte*time.Duration(max(r.Size, 0))
	if isServed {
		return missPenalty + download
	}
	return download / errand.InputDiscount
}
