package library

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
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
}

func (c *call) describeShare(slug string, s share) shareAnswer {
	return shareAnswer{slug, c.Linker.Base(c.ctx) + s.path(slug), s.Views + c.views.add(slug, 0)}
}

var errSlugTaken = errors.New("the slug is taken")

// createShare calls before with the slug, if it is set, and then writes the share.
func (c *call) createShare(s share, before func(slug string) error) (slug string, err error) {
	s.CreatedAt = time.Now().UTC()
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

func (c *call) ownShares(record image) ([]shareAnswer, error) {
	answers := make([]shareAnswer, len(record.Shares))
	found := make([]*share, len(record.Shares))
	err := forEach(record.Shares, func(i int, slug string) error {
		s, err := c.shares.Get(c, slug)
		if err == nil && c.owns(s.Maker) {
			found[i] = &s
		}
		return unlessMissing(err)
	})
	for i, s := range found {
		if s != nil {
			answers[i] = c.describeShare(record.Shares[i], *s)
		}
	}
	return slices.DeleteFunc(answers, func(a shareAnswer) bool { return a.Slug == "" }), err
}

func (c *call) shareImage() (any, error) {
	var r ref
	if err := cmp.Or(c.mayCreate(), c.read(&r)); err != nil {
		return nil, err
	}
	if err := c.check(r); err != nil {
		return nil, err
	}
	if _, err := c.infoOf(r); err != nil {
		return nil, err
	}
	s := share{Image: &r, Maker: c.who}
	slug, err := c.createShare(s, func(slug string) error {
		_, err := c.updateImage(c, r, func(record *image) error { return link(&record.Shares, slug) })
		return err
	})
	return c.describeShare(slug, s), err
}

func (c *call) ownShare() (share, error) {
	s, err := c.shares.Get(c, c.rest)
	isAnothers := err == nil && !c.owns(s.Maker)
	if isAnothers || errors.Is(err, origin.ErrNotFound) {
		return share{}, errNoShare
	}
	return s, err
}

func (c *call) getShare() (any, error) {
	s, err := c.ownShare()
	return c.describeShare(c.rest, s), err
}

// revokeShare ends a link for good. Its album turns private, and gets a new link if it is published again.
func (c *call) revokeShare() (any, error) {
	s, err := c.ownShare()
	if err != nil {
		return nil, err
	}
	defer c.shown.Delete(c.rest)
	if s.Image == nil {
		_, err = c.albums.Update(c, s.Album, func(a *album, _ bool) error {
			if a.Slug != c.rest {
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
				record.Shares = slices.DeleteFunc(record.Shares, func(slug string) bool { return slug == c.rest })
				return nil
			})
		}()
	}
	return map[string]bool{"deleted": true}, cmp.Or(err, c.shares.Delete(c, c.rest))
}
