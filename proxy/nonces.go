package proxy

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/zeebo/xxh3"
)

// noncesPerSource is how many values of the parameter v an object keeps for itself. Its earlier
// values go to a map that all objects share, so that a few objects can have very many in use,
// and a flood of values on one object cannot take the latest ones from the others.
const noncesPerSource = 16

type nonce struct {
	hash      uint64
	firstSeen time.Time
}

// firstSeen returns when a value of v was first used for an object. Forgetting one costs a conditional request.
func (ss *sourceStore) firstSeen(s *source, value string, now time.Time) time.Time {
	hash := xxh3.HashString(value)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i := slices.IndexFunc(s.nonces, func(n nonce) bool { return n.hash == hash }); i >= 0 {
		return s.nonces[i].firstSeen
	}
	if key := nonceKey(s.label, hash); len(s.nonces) == noncesPerSource {
		if first, known := ss.earlierNonces.GetBytes(key[:]); known {
			return first
		}
		oldest := s.nonces[0]
		key = nonceKey(s.label, oldest.hash)
		ss.earlierNonces.Set(string(key[:]), oldest.firstSeen)
		s.nonces = slices.Delete(s.nonces, 0, 1)
	}
	s.nonces = append(s.nonces, nonce{hash, now})
	return now
}

func nonceKey(label string, hash uint64) (key [16]byte) {
	binary.BigEndian.PutUint64(key[:], xxh3.HashString(label))
	binary.BigEndian.PutUint64(key[8:], hash)
	return key
}
