package overview

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"image/jpeg"
	"io"
	"maps"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const (
	nameTileAspect = 1.6
	// A photo that is narrower than this, either way, is cropped to it.
	narrowest = 5.0
)

// put draws a new version, unless the description and the shown images are as they were.
func (c *container) put(d *Description) (summary, error) {
	force := d.Force
	d.Force = false
	if err := d.normalise(); err != nil {
		return summary{}, err
	}
	defer c.lock()()

	shown := choose(d.Objects, c.bonus)
	text, _ := json.Marshal([]any{d, shown})
	next := record{Description: fmt.Sprintf("%x", sha256.Sum256(text)), Sources: map[string]string{}}
	for _, o := range shown {
		if o.Image != "" && c.may(access.Read, o.Image) {
			var err error
			if next.Sources[o.Image], err = c.versionOf(o.Image); err != nil {
				return summary{}, err
			}
		}
	}
	last, err := c.records.Get(c, c.recordID())
	if err != nil && !errors.Is(err, origin.ErrNotFound) {
		return summary{}, err
	}
	if !force && last.Description == next.Description && maps.Equal(last.Sources, next.Sources) {
		if version, err := c.versionOf(last.Answer.Key); version != "" || err != nil {
			return c.withURL(last.Answer), err
		}
	}

	var w warnings
	tiles, err := c.fetchTiles(shown, next.Sources, styles[d.Style], &w)
	if err != nil {
		return summary{}, err
	}
	var drawing []byte
	drawing, next.Answer = compose(d, tiles, &w)
	source := io.NewSectionReader(bytes.NewReader(drawing), 0, int64(len(drawing)))
	picture, err := c.Renderer.Render(c, source, transform.Options{}.WithPalette(), nil)
	if err != nil {
		return summary{}, fault.From(err)
	}
	next.Answer.Version = last.Answer.Version
	err = c.store(&next, picture.Bytes)
	return c.withURL(next.Answer), err
}

// fetchTiles gets each photo as an ordinary variant. One that cannot be read
// becomes a name, but an outage fails the request rather than being drawn.
func (c *container) fetchTiles(shown []Object, versions map[string]string, s style, w *warnings) ([]tile, error) {
	tiles := make([]tile, len(shown))
	var group errgroup.Group
	for i, o := range shown {
		tiles[i] = tile{Object: o, aspect: nameTileAspect}
		if version := versions[o.Image]; version != "" {
			group.Go(func() error { return c.fetchPhoto(&tiles[i], version, s) })
		}
	}
	err := group.Wait()
	for _, t := range tiles {
		if t.photo == nil && t.Image != "" {
			w.add("the image of %q is missing or cannot be read, so its name is shown", t.ID)
		}
	}
	return tiles, err
}

func (c *container) fetchPhoto(t *tile, version string, s style) error {
	// v makes sure that the variant is of the version that will be recorded.
	const variant = "width=%g&height=%g&resize=contain&format=jpeg&quality=92&v=%s"
	r, _ := c.request(t.Image, fmt.Sprintf(variant, s.width, s.height, query.Escape(version)))
	// One forced watermark over the whole overview would leave most photos without.
	entry, err := c.Proxy.Variant(nil, c.Guard.Marked(r))
	if err != nil && fault.From(err).Status < http.StatusInternalServerError {
		return nil
	}
	if err != nil {
		return fault.From(err)
	}
	photo, readErr := entry.ReadAll()
	size, err := jpeg.DecodeConfig(bytes.NewReader(photo))
	aspect := float64(size.Width) / float64(size.Height)
	t.photo = photo
	t.aspect = min(max(aspect, 1/narrowest), narrowest)
	return cmp.Or(readErr, err)
}

// store claims the next free version by a conditional write, so that two nodes never share one.
// The bucket's size and type limits are for uploads, and do not apply.
func (c *container) store(next *record, picture []byte) error {
	a := &next.Answer
	a.GeneratedAt = time.Now().UTC().Truncate(time.Millisecond)
	a.Bytes = len(picture)
	err := origin.ErrConflict
	for errors.Is(err, origin.ErrConflict) {
		a.Version++
		a.Key = fmt.Sprintf("%slayout-v%d.png", c.folder(), a.Version)
		o := objects.Object{
			Bucket: c.bucket,
			Key:    a.Key,
			Object: origin.Object{Size: int64(len(picture)), ContentType: "image/png"},
		}
		o.Owner = c.who.Subject
		_, err = c.Objects.Write(c, o, bytes.NewReader(picture), false)
	}
	if err != nil {
		return err
	}
	_, err = c.records.Update(c, c.recordID(), func(latest *record, _ bool) error {
		if latest.Answer.Version > a.Version {
			return records.ErrUnchanged
		}
		*latest = *next
		return nil
	})
	return err
}
