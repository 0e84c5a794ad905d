package overviews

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

	"github.com/refract/refract/app/internal/parallel"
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

// Draw draws a new version, unless the description and the shown images are as they were.
func (c *Container) Draw(d *Description) (Summary, error) {
	force := d.Force
	d.Force = false
	if err := d.normalise(); err != nil {
		return Summary{}, err
	}
	defer c.lock()()

	if d.withheld == nil {
		d.withheld = c.unreadable(d.Objects)
	}
	shown := choose(d.Objects, c.Settings.OverviewBonus)
	text, _ := json.Marshal([]any{d, shown})
	next := record{Description: fmt.Sprintf("%x", sha256.Sum256(text)), Sources: map[string]string{}}
	for _, o := range shown {
		if o.Image != "" && !d.withheld[o.Image] && c.MayShow(o.Image) {
			var err error
			if next.Sources[o.Image], err = c.versionOf(o.Image); err != nil {
				return Summary{}, err
			}
		}
	}
	last, err := c.records.Get(c, c.recordID())
	if origin.IgnoreNotFound(err) != nil {
		return Summary{}, err
	}
	if !force && last.Description == next.Description && maps.Equal(last.Sources, next.Sources) {
		version, err := c.versionOf(last.Answer.Key)
		if err != nil {
			return Summary{}, err
		}
		if version != "" {
			return last.Answer, c.keep(d, next.Description)
		}
	}

	var w warnings
	tiles, err := c.fetchTiles(shown, next.Sources, styles[d.Style], &w)
	if err != nil {
		return Summary{}, err
	}
	if c.Report != nil {
		c.Report()
	}
	var drawing []byte
	drawing, next.Answer = compose(d, tiles, &w)
	source := io.NewSectionReader(bytes.NewReader(drawing), 0, int64(len(drawing)))
	img, err := c.Renderer.Render(c, source, transform.Options{}.WithPalette(), nil)
	if err != nil {
		return Summary{}, fault.From(err)
	}
	next.Answer.Version = last.Answer.Version
	if err := c.store(&next, img.Bytes); err != nil {
		return Summary{}, err
	}
	return next.Answer, c.keep(d, next.Description)
}

func (c *Container) unreadable(objects []Object) map[string]bool {
	keys := map[string]bool{}
	for _, o := range objects {
		if o.Image != "" && !c.MayShow(o.Image) {
			keys[o.Image] = true
		}
	}
	return keys
}

func (c *Container) keep(d *Description, digest string) error {
	return c.descriptions.Put(c, c.recordID(), keptDescription{digest, *d, d.withheld})
}

// Complete fills in what a description leaves out from the one that was last drawn. It reports whether there is one.
func (c *Container) Complete(d *Description) (found bool, _ error) {
	last, err := c.records.Get(c, c.recordID())
	if err != nil || last.isDeleted() {
		return false, origin.IgnoreNotFound(err)
	}
	kept, err := c.descriptions.Get(c, c.recordID())
	switch {
	case origin.IgnoreNotFound(err) != nil:
		return false, err
	case kept.Digest != last.Description && last.Answer.ObjectCount == 0:
		return false, nil
	case kept.Digest != last.Description:
		return true, fault.New(http.StatusConflict, "description_needed",
			"this overview's description was not kept, so send it whole, with its objects")
	}
	d.Style = cmp.Or(d.Style, kept.Description.Style)
	d.Theme = cmp.Or(d.Theme, kept.Description.Theme)
	d.Placement = cmp.Or(d.Placement, kept.Description.Placement)
	d.Objects = kept.Description.Objects
	d.withheld = kept.Withheld
	if d.Relations == nil {
		d.Relations = kept.Description.Relations
	}
	return true, nil
}

// fetchTiles gets each photo as an ordinary variant. One that cannot be read
// becomes a name, but an outage fails the request rather than being drawn.
func (c *Container) fetchTiles(shown []Object, versions map[string]string, s style, w *warnings) ([]tile, error) {
	tiles, err := parallel.Map(shown, func(o Object) (t tile, err error) {
		t = tile{Object: o, aspect: nameTileAspect}
		if version := versions[o.Image]; version != "" {
			err = c.fetchPhoto(&t, version, s)
		}
		return t, err
	})
	watermark := c.Settings.Watermarks[c.Guard.Policy(c.Bucket).Watermark]
	if missing := transform.MissingGlyphs(watermark.Text); missing != "" {
		w.add("no installed font has the letters %q of the watermark", missing)
	}
	for _, t := range tiles {
		if t.photo == nil && t.Image != "" {
			w.add("the image of %q is missing or cannot be read, so its name is shown", t.ID)
		}
	}
	return tiles, err
}

func (c *Container) fetchPhoto(t *tile, version string, s style) error {
	// v makes sure that the variant is of the version that will be recorded.
	const variant = "width=%g&height=%g&resize=contain&format=jpeg&quality=92&v=%s"
	r, _ := c.Proxy.Request(c.Bucket, t.Image, fmt.Sprintf(variant, s.width, s.height, query.Escape(version)))
	// One forced watermark over the whole overview would leave most photos without.
	grant, err := c.Guard.ReadTrusted(r)
	if err != nil {
		return err
	}
	photo, err := c.Proxy.Variant(nil, grant)
	if err != nil && fault.From(err).Status < http.StatusInternalServerError {
		return nil
	}
	if err != nil {
		return fault.From(err)
	}
	size, err := jpeg.DecodeConfig(bytes.NewReader(photo))
	aspect := float64(size.Width) / float64(size.Height)
	t.photo = photo
	t.aspect = min(max(aspect, 1/narrowest), narrowest)
	return err
}

// store claims the next free version by a conditional write, so that two nodes never share one.
// The bucket's size and type limits are for uploads, and do not apply.
func (c *Container) store(next *record, img []byte) error {
	a := &next.Answer
	a.GeneratedAt = time.Now().UTC().Truncate(time.Millisecond)
	a.Bytes = len(img)
	err := origin.ErrConflict
	for errors.Is(err, origin.ErrConflict) {
		a.Version++
		a.Key = fmt.Sprintf("%slayout-v%d.png", c.Folder(), a.Version)
		o := objects.Object{
			Bucket: c.Bucket,
			Key:    a.Key,
			Object: origin.Object{Size: int64(len(img)), ContentType: "image/png"},
		}
		o.Owner = c.Maker
		_, err = c.Objects.Write(c, o, bytes.NewReader(img), false)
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
