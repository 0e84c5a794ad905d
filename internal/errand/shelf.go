package errand

import (
	"io"
	"sync"
	"time"

	"github.com/refract/refract/cache"
)

// InputDiscount divides the cost of a render's input, an original or a working copy.
// An input saves time only when a variant misses, and most are never read again.
const InputDiscount = 8

// Shelves keeps working copies in a cache, and knows which are being made.
type Shelves struct {
	cache  *cache.Cache
	mutex  sync.Mutex
	making map[cache.Key]chan struct{}
}

// NewShelves returns the shelves of one cache.
func NewShelves(c *cache.Cache) *Shelves {
	return &Shelves{cache: c, making: map[cache.Key]chan struct{}{}}
}

// Shelf holds the working copies of one source, by the names that its renderer gives them.
type Shelf struct {
	all  *Shelves
	info cache.Info
	// content tells the versions of the source and of the renderer apart.
	content string
	// OnDecoded, if set, is told how long each new copy took to decode.
	OnDecoded func(time.Duration)
}

// Of returns a source's shelf. Its copies are purged with the label in info.
func (s *Shelves) Of(info cache.Info, content string) *Shelf {
	return &Shelf{all: s, info: info, content: content}
}

func (s *Shelf) key(name string) cache.Key {
	return cache.NewKey(s.info.Label, "working copy", s.content, name)
}

// Open returns a copy, which the caller must close.
func (s *Shelf) Open(name string) (_ cache.Reader, found bool) {
	entry := s.all.cache.Peek(s.key(name))
	if entry == nil {
		return cache.Reader{}, false
	}
	reader, err := entry.Open()
	return reader, err == nil
}

// Put stores a copy that took some time to decode. It fails only if the content cannot be read.
func (s *Shelf) Put(name string, size int64, decoding time.Duration, content io.Reader) error {
	if s.OnDecoded != nil {
		s.OnDecoded(decoding)
	}
	info := s.info
	info.Cost = decoding / InputDiscount
	_, err := s.all.cache.PutStream(s.key(name), info, size, content, func(r io.Reader) ([]byte, error) {
		whole := make([]byte, size)
		_, err := io.ReadFull(r, whole)
		return whole, err
	})
	return err
}

// Claim says that the caller is making a copy, until it calls release, which it may do again.
// If another is making it already, the channel is closed when that one is done.
func (s *Shelf) Claim(name string) (release func(), other <-chan struct{}) {
	key, all := s.key(name), s.all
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
