package library

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

const (
	maxAlbumImages  = 1000
	private, public = "private", "public"
)

var errNoAlbum = fault.New(http.StatusNotFound, "not_found", "there is no such album")

// album is the record of an album.
type album struct {
	ID          string `json:"id"`
	Title       string `json:"title"`
	Description string `json:"description"`
	Visibility  string `json:"visibility"`
	// Cover is one of Images, or nil for the first.
	Cover  *ref  `json:"cover"`
	Images []ref `json:"images"`
	// Slug names its share, once it has been public.
	Slug      string         `json:"slug"`
	Owner     auth.Principal `json:"owner"`
	Revision  int            `json:"revision"`
	CreatedAt time.Time      `json:"created_at"`
	UpdatedAt time.Time      `json:"updated_at"`
}

func (a *album) touch() {
	a.Revision++
	a.UpdatedAt = time.Now().UTC()
}

func (a *album) replace(old ref, replacement *ref) error {
	i := slices.Index(a.Images, old)
	switch {
	case i < 0:
		return records.ErrUnchanged
	case replacement == nil || slices.Contains(a.Images, *replacement):
		a.Images = slices.Delete(a.Images, i, i+1)
	default:
		a.Images[i] = *replacement
	}
	if a.Cover != nil && *a.Cover == old {
		a.Cover = replacement
	}
	a.touch()
	return nil
}

// ownerPrefix begins the ids of a user's albums, so that listing them reads no one else's.
func ownerPrefix(who auth.Principal) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(who.Subject)))[:ownerIDLength]
}

// albumChange is applied whole or not at all, in the order of its fields.
type albumChange struct {
	// Revision, if given, must be the album's current one.
	Revision                       *int
	Title, Description, Visibility *string
	Remove, Add                    []ref
	// Order puts these first; the others, such as those that someone has just added, follow.
	Order []ref
	Cover *ref
}

func (change albumChange) applyTo(a *album) error {
	if change.Revision != nil && *change.Revision != a.Revision {
		return fault.New(http.StatusConflict, "conflict", "the album has changed; it is now at revision %d", a.Revision)
	}
	err := cmp.Or(
		setText("title", &a.Title, change.Title, maxTitle),
		setText("description", &a.Description, change.Description, maxText),
		setText("visibility", &a.Visibility, change.Visibility, maxTitle),
	)
	a.Visibility = strings.ToLower(a.Visibility)
	for _, r := range change.Remove {
		_ = a.replace(r, nil)
	}
	for _, r := range change.Add {
		if !slices.Contains(a.Images, r) {
			a.Images = append(a.Images, r)
		}
	}
	places := map[ref]int{}
	for i, r := range change.Order {
		places[r] = i - len(change.Order)
	}
	slices.SortStableFunc(a.Images, func(x, y ref) int { return places[x] - places[y] })
	a.Cover = cmp.Or(change.Cover, a.Cover)
	switch {
	case err != nil:
		return err
	case a.Title == "":
		return httpbody.Invalid("an album needs a title")
	case a.Visibility != private && a.Visibility != public:
		return httpbody.Invalid("visibility must be private or public")
	case len(a.Images) > maxAlbumImages:
		return httpbody.Invalid("an album holds at most %d images", maxAlbumImages)
	case a.Cover != nil && !slices.Contains(a.Images, *a.Cover):
		return httpbody.Invalid("the cover must be one of the album's images")
	}
	return nil
}

func (c *call) createAlbum() (any, error) {
	if err := c.mayCreate(); err != nil {
		return nil, err
	}
	id := ownerPrefix(c.who) + randomSlug()
	return c.writeAlbum(id, &album{
		ID:         id,
		Visibility: private,
		Images:     []ref{},
		Owner:      c.who,
		CreatedAt:  time.Now().UTC(),
	})
}

func (c *call) changeAlbum() (any, error) {
	if _, err := c.ownAlbum(); err != nil {
		return nil, err
	}
	return c.writeAlbum(c.rest, nil)
}

// ownAlbum answers for another's album as for one that does not exist.
func (c *call) ownAlbum() (album, error) {
	a, err := c.albums.Get(c, c.rest)
	isAnothers := err == nil && !c.owns(a.Owner)
	if isAnothers || errors.Is(err, origin.ErrNotFound) {
		return album{}, errNoAlbum
	}
	return a, err
}

func (c *call) writeAlbum(id string, fresh *album) (any, error) {
	var change albumChange
	if err := c.read(&change); err != nil {
		return nil, err
	}
	if max(len(change.Add), len(change.Remove), len(change.Order)) > maxAlbumImages {
		return nil, httpbody.Invalid("an album holds at most %d images", maxAlbumImages)
	}
	err := forEach(change.Add, func(_ int, r ref) error {
		err := c.check(r)
		if err == nil {
			_, err = c.updateImage(c, r, func(record *image) error { return link(&record.Albums, id) })
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	slug := ""
	a, err := c.albums.Update(c, id, func(a *album, exists bool) (err error) {
		if !exists {
			if fresh == nil {
				return errNoAlbum
			}
			*a = *fresh
		}
		revision := a.Revision
		if err := change.applyTo(a); err != nil {
			return err
		}
		if a.Visibility == public && a.Slug == "" {
			if slug == "" {
				slug, err = c.createShare(share{Album: id, Maker: a.Owner}, nil)
			}
			a.Slug = slug
		}
		a.Revision = revision
		a.touch()
		return err
	})
	if err != nil {
		return nil, err
	}
	c.shown.Delete(a.Slug)
	return c.describeAlbum(a)
}

func (c *call) getAlbum() (any, error) {
	a, err := c.ownAlbum()
	if err != nil {
		return nil, err
	}
	return c.describeAlbum(a)
}

// visible keeps the images that exist and that a principal may read.
func (l *library) visible(ctx context.Context, who auth.Principal, images []ref) ([]ref, error) {
	kept := make([]ref, len(images))
	err := forEach(images, func(i int, r ref) error {
		if !l.Guard.MayRead(who, r.Bucket, r.Key) {
			return nil
		}
		_, err := l.Objects.Stat(ctx, r.Bucket, r.Key)
		if err == nil {
			kept[i] = r
		}
		return unlessMissing(err)
	})
	return slices.DeleteFunc(kept, func(r ref) bool { return r == ref{} }), err
}

// narrow leaves an album with only the images that a principal can see, and a cover among them.
func (l *library) narrow(ctx context.Context, who auth.Principal, a *album) (err error) {
	a.Images, err = l.visible(ctx, who, a.Images)
	a.settleCover()
	return err
}

func (a *album) settleCover() {
	if a.Cover != nil && slices.Contains(a.Images, *a.Cover) {
		return
	}
	a.Cover = nil
	if len(a.Images) > 0 {
		a.Cover = &a.Images[0]
	}
}

func (c *call) describeAlbum(a album) (any, error) {
	answer := struct {
		*album
		Share *shareAnswer `json:"share"`
	}{album: &a}
	err := c.narrow(c, c.who, &a)
	if a.Slug != "" && err == nil {
		var s share
		if s, err = c.shares.Get(c, a.Slug); err == nil {
			answer.Share = new(c.describeShare(a.Slug, s))
		}
	}
	return answer, unlessMissing(err)
}

func (c *call) listAlbums() (any, error) {
	prefix := ownerPrefix(c.who)
	if c.who.IsService() {
		prefix = ""
	}
	all, err := c.albums.All(c, prefix)
	slices.SortFunc(all, func(a, b album) int { return b.CreatedAt.Compare(a.CreatedAt) })
	summaries := []map[string]any{}
	for _, a := range all {
		if c.owns(a.Owner) {
			a.settleCover()
			summaries = append(summaries, map[string]any{
				"id":          a.ID,
				"title":       a.Title,
				"visibility":  a.Visibility,
				"cover":       a.Cover,
				"image_count": len(a.Images),
			})
		}
	}
	return map[string]any{"albums": summaries}, err
}

func (c *call) deleteAlbum() (any, error) {
	a, err := c.ownAlbum()
	if err == nil {
		err = c.albums.Delete(c, a.ID)
	}
	if err == nil && a.Slug != "" {
		defer c.shown.Delete(a.Slug)
		err = c.shares.Delete(c, a.Slug)
	}
	return map[string]bool{"deleted": true}, err
}
