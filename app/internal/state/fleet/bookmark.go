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

// BookmarkIn keeps the position in the cache that it describes, so that a node
// that was stopped still carries out the purges that it missed.
func BookmarkIn(c *cache.Cache, stream string) Bookmark {
	return cachedBookmark{c, cache.NewKey(bookmarkLabel, "1", stream)}
}

func (b cachedBookmark) Load() string {
	entry, _ := b.cache.Get(b.key)
	if entry == nil {
		return ""
	}
	position, _ := entry.Bytes()
	return string(position)
}

func (b cachedBookmark) Save(position string) {
	b.cache.Put(b.key, cache.Info{Label: bookmarkLabel, Born: time.Now()}, []byte(position))
}
