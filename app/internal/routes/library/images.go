package library

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// caption is what people say of an image.
type caption struct {
	ref
	Title string `json:"title"`
	Alt   string `json:"alt"`
	// Crop is a query of transform parameters.
	Crop string `json:"crop"`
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
	return record, unlessMissing(err)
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
		return c.search(r.Bucket, fold(strings.TrimSpace(string(c.ctx.QueryArgs().Peek("search")))))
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

func (c *call) changeImage() (any, error) {
	var change struct{ Title, Alt, Crop *string }
	r := c.imageInPath()
	if !c.Guard.Allows(c.who, access.Write, r.Bucket, r.Key) {
		return nil, access.Forbidden()
	}
	if err := cmp.Or(c.check(r), c.read(&change)); err != nil {
		return nil, err
	}
	if change.Crop != nil {
		var err error
		if *change.Crop, err = c.checkCrop(r, *change.Crop); err != nil {
			return nil, err
		}
	}
	record, err := c.updateImage(c, r, func(record *image) error {
		return cmp.Or(
			setText("title", &record.Title, change.Title, maxTitle),
			setText("alt", &record.Alt, change.Alt, maxText),
			setText("crop", &record.Crop, change.Crop, maxText),
		)
	})
	if err != nil {
		return nil, err
	}
	c.captionChanged(r)
	return c.describeImage(record)
}

// checkCrop returns a crop in its canonical form, if it suits the image.
func (c *call) checkCrop(r ref, crop string) (string, error) {
	options, err := c.Guard.Parser.Parse(crop)
	if err != nil || options.IsOriginal() {
		return "", err
	}
	if !options.OnlyFrames() {
		return "", httpbody.Invalid("crop can hold only crop, rotation and flip parameters, and a size")
	}
	// A share renders it for strangers, so it is held to what the caller could sign.
	request, err := c.Proxy.Request(r.Bucket, r.Key, crop)
	if err == nil {
		err = c.Guard.CheckLending(c.who, request)
	}
	if err != nil {
		return "", err
	}
	info, err := c.infoOf(nil, r)
	if err == nil {
		_, err = options.Measure(info, c.Limits)
	}
	return options.String(), err
}

// options returns the saved crop, which was checked when it was saved.
func (c caption) options() transform.Options {
	options, _ := transform.ParseCanonical(cmp.Or(c.Crop, "format=auto"))
	return options
}

// fold makes texts comparable. A Mac names its files with accents as characters of their own.
func fold(text string) string { return norm.NFC.String(strings.ToLower(text)) }

// search finds, in all of a bucket that the caller may list, the objects whose key or title holds a text.
func (c *call) search(bucket, text string) (any, error) {
	const most = 1000
	whole, folders := c.Guard.Reach(c.who, access.List, bucket)
	if whole {
		folders = []string{""}
	} else if folders == nil {
		return nil, access.Forbidden()
	}
	if err := origin.CheckName(bucket, "key"); err != nil {
		return nil, err
	}
	described, err := c.images.All(c, bucket+"/")
	if err != nil {
		return nil, err
	}
	captions := map[string]caption{}
	found := []caption{}
	for _, record := range described {
		if c.sees(c.who, record.ref) {
			captions[record.Key] = record.caption
		}
	}
	for _, folder := range folders {
		for entry, err := range c.Objects.List(c, bucket, origin.ListOptions{Prefix: folder, NamesOnly: true}) {
			if err != nil {
				return nil, err
			}
			match := captions[entry.Key]
			match.ref = ref{bucket, entry.Key}
			if !strings.Contains(fold(entry.Key+"\n"+match.Title), text) {
				continue
			}
			if len(found) == most {
				return map[string]any{"images": found, "truncated": true}, nil
			}
			found = append(found, match)
		}
	}
	return map[string]any{"images": found, "truncated": false}, nil
}
