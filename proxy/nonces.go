package proxy

import (
	"encoding/binary"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/internal/boundedmap"
)

// nonces remembers when each value of the parameter v was first seen for an object. All objects share
// one bound, so that any of them can have many values in use. Forgetting a value costs a conditional request.
type nonces struct{ seen *boundedmap.Map[time.Time] }

func (n nonces) firstSeen(label, value string, now time.Time) time.Time {
	var key [16]byte
	binary.BigEndian.PutUint64(key[:], xxh3.HashString(label))
	binary.BigEndian.PutUint64(key[8:], xxh3.HashString(value))
	if first, known := n.seen.GetBytes(key[:]); known {
		return first
	}
	return n.seen.Ensure(string(key[:]), func() time.Time { return now })
}
