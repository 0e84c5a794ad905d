package fleet

import (
	"time"

	"github.com/refract/refract/cache"
)

const bookmarkLabel = "place in the stream"

type cachedBookmark struct {
	cache *cache.Cache
	key   cache.Key
}

// BookmarkIn keeps the place with the entries that it speaks for, so that a node
// that was stopped still carries out the purges that it missed.
func BookmarkIn(c *cache.Cache, stream string) Bookmark {
	return cachedBookmark{c, cache.NewKey(bookmarkLabel, "1", stream)}
}

func (b cachedBookmark) Load() string {
	entry, _ := b.cache.Get(b.key)
	if entry == nil {
		return ""
	}
	place, _ := entry.Bytes()
	return string(place)
}

func (b cachedBookmark) Save(place string) {
	b.cache.Put(b.key, cache.Info{Label: bookmarkLabel, Born: time.Now()}, []byte(place))
}
