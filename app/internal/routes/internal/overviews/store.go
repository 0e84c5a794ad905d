package overviews

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/keylock"
	"github.com/refract/refract/origin"
)

// Store is safe for concurrent use. Access is its callers' to check.
type Store struct {
	routes.Site
	records      records.Table[record]
	descriptions records.Table[keptDescription]

	// drawing keeps equal requests that arrive together from making a version each.
	drawing keylock.Set[string]
}

// NewStore returns a site's overviews.
func NewStore(site routes.Site) *Store {
	return &Store{
		Site:         site,
		records:      records.NewTable[record](site.System, "overviews", 1),
		descriptions: records.NewTable[keptDescription](site.System, "overview-descriptions", 1),
	}
}

// Container is one request's subject.
type Container struct {
	*Store
	context.Context //nolint:containedctx // it lasts for one request
	// Home is the folder that the overviews' own lies in. It is empty, or ends in a slash.
	Bucket, Home, Name string

	// The rest is for drawing. Maker owns the image.
	Maker   string
	MayShow func(key string) bool
	// Report, if set, is told when the photos are loaded.
	Report func()
}

// Folder holds the container's images.
func (c *Container) Folder() string { return c.Home + "overviews/containers/" + c.Name + "/" }

func (c *Container) recordID() string {
	return fmt.Sprintf("%s/%x", c.Bucket, sha256.Sum256([]byte(c.Home+c.Name)))
}

func (c *Container) lock() (unlock func()) {
	unlock, _ = c.drawing.Lock(context.Background(), c.recordID())
	return unlock
}

// Latest returns the last overview that was drawn, or [origin.ErrNotFound].
func (c *Container) Latest() (Summary, error) {
	latest, err := c.records.Get(c, c.recordID())
	if err != nil {
		return Summary{}, err
	}
	if latest.isDeleted() {
		return Summary{}, origin.ErrNotFound
	}
	// The image, or its whole bucket, may have been deleted by another way.
	if _, err := c.Objects.Stat(c, c.Bucket, latest.Answer.Key); err != nil {
		return Summary{}, err
	}
	for key, drawn := range latest.Sources {
		version, err := c.versionOf(key)
		if err != nil {
			return Summary{}, err
		}
		latest.Answer.Stale = latest.Answer.Stale || version != drawn
	}
	return latest.Answer, nil
}

func (c *Container) versionOf(key string) (string, error) {
	object, err := c.Objects.Stat(c, c.Bucket, key)
	if errors.Is(err, origin.ErrNotFound) || errors.Is(err, origin.ErrInvalidName) {
		return "", nil
	}
	return object.Version, err
}

// Delete removes every version, and returns how many there were.
func (c *Container) Delete() (int, error) {
	defer c.lock()()
	if err := c.markDeleted(c, c.recordID()); err != nil {
		return 0, err
	}
	var keys []string
	for version, err := range c.Objects.List(c, c.Bucket, origin.ListOptions{Prefix: c.Folder() + "layout-v"}) {
		if err != nil {
			return 0, err
		}
		keys = append(keys, version.Key)
	}
	var deleted atomic.Int64
	err := c.Objects.RemoveAll(c, c.Bucket, keys, func(int, objects.Object) { deleted.Add(1) })
	return int(deleted.Load()), err
}
