package proxy

import (
	"time"

	"github.com/refract/refract/internal/cachecost"
)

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
	return cachecost.Response(max(rendering, s.decoding))
}

// originalCost is for a download whose headers have just arrived.
func originalCost(r *record, isServed bool) time.Duration {
	const perByte = 2 * time.Nanosecond
	download := time.Since(r.Checked) + perByte*time.Duration(max(r.Size, 0))
	if isServed {
		return cachecost.Response(download)
	}
	return cachecost.Input(download)
}
