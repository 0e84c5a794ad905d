package library

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// caption is what people say of an image.
type caption struct {
	ref
	Title string `json:"title"`
	Alt   string `json:"alt"`
	// Crop is a query of transform parameters.
	Crop string `json:"crop"`
	// Transform is the whole query that Crop was taken from, as it was written, and Shape the editor's lock.
	Transform string `json:"transform,omitempty"`
	Shape     string `json:"shape,omitempty"`
}

// image is the record of an image. Its links back are written before the album
// or share that they name, so they may be too many but never too few.
type image struct {
	caption
	Albums []string `json:"albums,omitempty"`
	Shares []string `json:"shares,omitempty"`
}

func (l *library) imageOf(ctx context.Context, r ref) (image, error) {
	record, err := l.images.Get(ctx, r.id())
	record.ref = r
	return record, origin.IgnoreNotFound(err)
}

func (l *library) updateImage(ctx context.Context, r ref, change func(*image) error) (image, error) {
	return l.images.Update(ctx, r.id(), func(record *image, _ bool) error {
		record.ref = r
		return change(record)
	})
}

func link(list *[]string, id string) error {
	if slices.Contains(*list, id) {
		return records.ErrUnchanged
	}
	*list = append(*list, id)
	return nil
}

func (c *call) imageInPath() ref {
	bucket, key, _ := strings.Cut(c.rest, "/")
	return ref{bucket, key}
}

func (c *call) getImage() (any, error) {
	r := c.imageInPath()
	if r.Key == "" {
		return c.search(r.Bucket, wordsOf(c.parameter("search")))
	}
	if err := c.check(r); err != nil {
		return nil, err
	}
	record, err := c.imageOf(c, r)
	if err != nil {
		return nil, err
	}
	return c.describeImage(record)
}

func (c *call) describeImage(record image) (any, error) {
	shares, err := c.linksOf(record)
	return struct {
		caption
		Shares []shareAnswer `json:"shares"`
	}{record.caption, shares}, err
}

type captionChange struct{ Title, Alt, Crop, Transform, Shape *string }

func (c *call) changeImage() (any, error) {
	var change captionChange
	r := c.imageInPath()
	if !c.Guard.Allows(c.who, access.Write, r.Bucket, r.Key) {
		return nil, access.Forbidden()
	}
	if err := c.check(r); err != nil {
		return nil, err
	}
	if err := c.read(&change); err != nil {
		return nil, err
	}
	if err := c.syncCropAndTransform(r, &change); err != nil {
		return nil, err
	}
	record, err := c.updateImage(c, r, func(record *image) error {
		return cmp.Or(
			setText("title", &record.Title, change.Title, maxTitle),
			setText("alt", &record.Alt, change.Alt, maxText),
			setText("crop", &record.Crop, change.Crop, maxText),
			setText("transform", &record.Transform, change.Transform, maxText),
			setText("shape", &record.Shape, change.Shape, maxTitle),
		)
	})
	if err != nil {
		return nil, err
	}
	c.captionChanged(r)
	return c.describeImage(record)
}

// captionOf calls charge if it must read the record.
func (l *library) captionOf(r ref, charge func() error) (caption, error) {
	return l.captions.get(r.id(), charge, func() (caption, error) {
		record, err := l.imageOf(context.Background(), r)
		return record.caption, err
	})
}
