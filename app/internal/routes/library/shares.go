package library

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// share is the record of a link to an image or an album. It shows what Maker
// may read under the policies in force when it is opened.
type share struct {
	Image     *ref           `json:"image,omitempty"`
	Album     string         `json:"album,omitempty"`
	Maker     auth.Principal `json:"maker"`
	Views     int64          `json:"views"`
	CreatedAt time.Time      `json:"created_at"`
}

func (s share) path(slug string) string {
	if s.Image != nil {
		return "/i/" + slug
	}
	return "/a/" + slug
}

type shareAnswer struct {
	Slug  string `json:"slug"`
	URL   string `json:"url"`
	Views int64  `json:"views"`
	// Maker is a sub claim.
	Maker     string    `json:"maker"`
	CreatedAt time.Time `json:"created_at"`
	Album     string    `json:"album,omitempty"`
	Image     *ref      `json:"image,omitempty"`
}

func (c *call) describeShare(slug string, s share) shareAnswer {
	answer := shareAnswer{
		Slug:      slug,
		URL:       c.Linker.Base(c.ctx) + s.path(slug),
		Views:     c.views.total(slug, s.Views),
		Maker:     s.Maker.Subject,
		CreatedAt: s.CreatedAt,
		Album:     s.Album,
	}
	if s.Image != nil && c.sees(c.who, *s.Image) {
		answer.Image = s.Image
	}
	return answer
}

var errSlugTaken = errors.New("the slug is taken")

// createShare calls before with the slug, if it is set, and then writes the share.
func (c *call) createShare(s share, before func(slug string) error) (slug string, err error) {
	s.CreatedAt = cmp.Or(s.CreatedAt, time.Now().UTC())
	err = errSlugTaken
	for errors.Is(err, errSlugTaken) {
		slug = randomSlug()
		_, err = c.shares.Update(c, slug, func(stored *share, exists bool) error {
			if exists {
				return errSlugTaken
			}
			*stored = s
			if before != nil {
				return before(slug)
			}
			return nil
		})
	}
	return slug, err
}

// linksOf returns those of an image's links that the caller manages, the caller's own first.
func (c *call) linksOf(record image) ([]shareAnswer, error) {
	found, err := parallel.Map(record.Shares, func(slug string) (none *share, _ error) {
		s, err := c.shares.Get(c, slug)
		if err == nil && c.manages(s) {
			return &s, nil
		}
		return none, origin.IgnoreNotFound(err)
	})
	own, others := []shareAnswer{}, []shareAnswer{}
	for i, s := range found {
		switch {
		case s == nil:
		case c.isCaller(s.Maker):
			own = append(own, c.describeShare(record.Shares[i], *s))
		default:
			others = append(others, c.describeShare(record.Shares[i], *s))
		}
	}
	return append(own, others...), err
}

func (c *call) shareImage() (any, error) {
	if err := c.mayCreate(); err != nil {
		return nil, err
	}
	var r ref
	if err := c.read(&r); err != nil {
		return nil, err
	}
	o, err := c.find(r)
	if err == nil {
		_, err = c.infoOf(nil, c.who, r)
	}
	if err != nil {
		return nil, err
	}
	s := share{Image: &r, Maker: c.who, CreatedAt: time.Now().UTC()}
	slug, err := c.createShare(s, func(slug string) error {
		_, err := c.updateImage(c, r, func(record *image) error { return link(&record.Shares, slug) })
		return err
	})
	if err != nil {
		return nil, err
	}
	if removed, err := c.outdated([]objects.Object{o}); err != nil || len(removed) > 0 {
		return nil, cmp.Or(c.revoke(slug, s), err, origin.ErrNotFound)
	}
	return c.describeShare(slug, s), nil
}

func (c *call) ownShare() (share, error) { return ownRecord(c, c.shares.Table, c.manages, errNoShare) }

func (c *call) getShare() (any, error) {
	s, err := c.ownShare()
	return c.describeShare(c.rest, s), err
}

func (c *call) revokeShare() (any, error) {
	s, err := c.ownShare()
	if err != nil {
		return nil, err
	}
	return map[string]bool{"deleted": true}, c.revoke(c.rest, s)
}

// revoke ends a link for good. Its album turns private, and gets a new link if it is published again.
func (c *call) revoke(slug string, s share) (err error) {
	defer c.shareChanged(slug)
	if s.Image == nil {
		_, err = c.albums.Update(c, s.Album, func(a *album, _ bool) error {
			if a.Slug != slug {
				return records.ErrUnchanged
			}
			a.Slug = ""
			a.Visibility = private
			a.touch()
			return nil
		})
	} else {
		defer func() {
			_, _ = c.updateImage(c, *s.Image, func(record *image) error {
				i := slices.Index(record.Shares, slug)
				if i < 0 {
					return records.ErrUnchanged
				}
				record.Shares = slices.Delete(record.Shares, i, i+1)
				return nil
			})
		}()
	}
	// The link must end even if its album cannot be changed.
	return cmp.Or(err, c.shares.Delete(c, slug))
}
