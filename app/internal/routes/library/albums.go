package library

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

const (
	maxAlbumImages  = 1000
	private, public = "private", "public"
)

var (
	errNoAlbum      = fault.New(http.StatusNotFound, "not_found", "there is no such album")
	errForeignCover = httpbody.Invalid("the cover must be one of the album's images")
)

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
	removed := keyRemapping{}
	for _, r := range change.Remove {
		removed[r] = nil
	}
	_ = a.remap(removed)
	has := map[ref]bool{}
	a.Images = slices.DeleteFunc(append(a.Images, change.Add...), func(r ref) bool {
		repeated := has[r]
		has[r] = true
		return repeated
	})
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
		return errForeignCover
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

func (c *call) ownAlbum() (album, error) {
	return ownRecord(c, c.albums.Table, func(a album) bool { return c.owns(a.Owner) }, errNoAlbum)
}

func (c *call) writeAlbum(id string, fresh *album) (any, error) {
	var change albumChange
	if err := c.read(&change); err != nil {
		return nil, err
	}
	// The answer would tell whether a guess at a hidden image's key is right.
	if change.Cover != nil && !c.sees(c.who, *change.Cover) {
		return nil, errForeignCover
	}
	added, err := c.linkAll(change.Add, id)
	if err != nil {
		return nil, err
	}
	newSlug := ""
	a, err := c.albums.Update(c, id, func(a *album, exists bool) error {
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
		a.Revision = revision
		a.Owner = c.claimsFor(a)
		a.touch()
		return c.publish(a, &newSlug)
	})
	c.shareChanged(a.Slug)
	if err != nil {
		return nil, err
	}
	removed, err := c.outdated(added)
	if len(removed) > 0 {
		err = cmp.Or(c.remapAlbum(c, id, removed), err)
	}
	if err != nil {
		return nil, err
	}
	return c.describeAlbum(a)
}

// linkAll checks that the caller can see some images, and links each back to an album.
func (c *call) linkAll(images []ref, id string) ([]objects.Object, error) {
	return parallel.Map(images, func(r ref) (found objects.Object, err error) {
		if found, err = c.find(r); err == nil {
			_, err = c.updateImage(c, r, func(record *image) error { return link(&record.Albums, id) })
		}
		return found, err
	})
}

// publish gives a public album a link with its owner's claims. newSlug carries
// a link that was made for it over to the update's next attempt.
func (c *call) publish(a *album, newSlug *string) (err error) {
	switch {
	case a.Visibility != public:
	case a.Slug != "":
		_, err = c.shares.Update(c, a.Slug, func(s *share, exists bool) error {
			if !exists || s.Maker == a.Owner {
				return records.ErrUnchanged
			}
			s.Maker = a.Owner
			return nil
		})
	case *newSlug == "":
		*newSlug, err = c.createShare(share{Album: a.ID, Maker: a.Owner}, nil)
		fallthrough
	default:
		a.Slug = *newSlug
	}
	return err
}

func (c *call) getAlbum() (any, error) {
	a, err := c.ownAlbum()
	if err != nil {
		return nil, err
	}
	return c.describeAlbum(a)
}

// existing leaves out the images that are not at the origin.
func existing(a album, isThere func(ref) (bool, error)) (album, error) {
	there, err := parallel.Map(a.Images, isThere)
	present := map[ref]bool{}
	for i, r := range a.Images {
		present[r] = there[i]
	}
	return a.keeping(func(r ref) bool { return present[r] }), err
}

func (l *library) exists(ctx context.Context, r ref) (bool, error) {
	_, err := l.Objects.Stat(ctx, r.Bucket, r.Key)
	return err == nil, origin.IgnoreNotFound(err)
}

func (c *call) describeAlbum(a album) (any, error) {
	answer := struct {
		*album
		Share *shareAnswer `json:"share"`
	}{album: &a}
	a, err := existing(c.seenBy(c.who, a), func(r ref) (bool, error) { return c.exists(c, r) })
	if a.Slug != "" && err == nil {
		var s share
		if s, err = c.shares.Get(c, a.Slug); err == nil {
			answer.Share = new(c.describeShare(a.Slug, s))
		}
	}
	return answer, origin.IgnoreNotFound(err)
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
			a = c.seenBy(c.who, a)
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
		defer c.shareChanged(a.Slug)
		err = c.shares.Delete(c, a.Slug)
	}
	return map[string]bool{"deleted": true}, err
}
