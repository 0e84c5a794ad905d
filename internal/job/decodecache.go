package job

import (
	"io"
	"sync"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/cachecost"
)

// DecodeCache keeps working copies in a cache, and knows which are being made.
type DecodeCache struct {
	cache  *cache.Cache
	mutex  sync.Mutex
	making map[cache.Key]chan struct{}
}

// NewDecodeCache returns a decode cache that stores its entries in c.
func NewDecodeCache(c *cache.Cache) *DecodeCache {
	return &DecodeCache{cache: c, making: map[cache.Key]chan struct{}{}}
}

// WorkingCopies holds the working copies of one source, by the names that its renderer gives them.
type WorkingCopies struct {
	all  *DecodeCache
	info cache.Info
	// version tells the versions of the source and of the renderer apart.
	version string
	// onDecoded is told how long each new copy took to decode.
	onDecoded func(time.Duration)
}

// Of returns a source's working copies. They are purged with the label in info.
func (d *DecodeCache) Of(info cache.Info, version string, onDecoded func(time.Duration)) *WorkingCopies {
	return &WorkingCopies{d, info, version, onDecoded}
}

func (w *WorkingCopies) key(name string) cache.Key {
	return cache.NewKey(w.info.Label, "working copy", w.version, name)
}

// Open returns a copy, which the caller must close.
func (w *WorkingCopies) Open(name string) (_ cache.Reader, found bool) {
	entry := w.all.cache.Peek(w.key(name))
	if entry == nil {
		return cache.Reader{}, false
	}
	reader, err := entry.Open()
	return reader, err == nil
}

// Put stores a copy that took some time to decode. It fails only if the content cannot be read.
func (w *WorkingCopies) Put(name string, size int64, decoding time.Duration, content io.Reader) error {
	w.onDecoded(decoding)
	info := w.info
	info.Cost = cachecost.Input(decoding)
	_, err := w.all.cache.PutStream(w.key(name), info, size, content, func(r io.Reader) ([]byte, error) {
		whole := make([]byte, size)
		_, err := io.ReadFull(r, whole)
		return whole, err
	})
	return err
}

// Claim says that the caller is making a copy, until it calls release, which it may do again.
// If another job is making the copy already, the channel is closed when that job is done.
func (w *WorkingCopies) Claim(name string) (release func(), other <-chan struct{}) {
	key, all := w.key(name), w.all
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if done, isClaimed := all.making[key]; isClaimed {
		return func() {}, done
	}
	done := make(chan struct{})
	all.making[key] = done
	return sync.OnceFunc(func() {
		all.mutex.Lock()
		defer all.mutex.Unlock()
		delete(all.making, key)
		close(done)
	}), nil
}
