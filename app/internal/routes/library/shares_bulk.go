package library

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// sharesPerPage is how many records one request looks at, whoever's they are.
const sharesPerPage = 1000

// selection is the links that a request names: one image's, or all that the caller owns, or one maker's of those.
type selection struct {
	image *ref
	maker string
}

// selected is strict, as a typo would widen a revocation.
func (c *call) selected(others ...string) (s selection, _ error) {
	for name, value := range c.ctx.QueryArgs().All() {
		if !slices.Contains(append(others, "bucket", "key", "maker"), string(name)) || len(value) == 0 {
			const message = "links are selected by bucket and key, or by maker; %.40q is not understood"
			return s, httpbody.Invalid(message, name)
		}
	}
	s.maker = c.parameter("maker")
	r := ref{c.parameter("bucket"), c.parameter("key")}
	if r == (ref{}) {
		return s, nil
	}
	if s.maker != "" {
		return s, httpbody.Invalid("give bucket and key, or maker, not both")
	}
	s.image = &r
	return s, c.check(r)
}

// page returns the selected among some links that follow a slug, and the slug from which to go on.
func (c *call) page(s selection, after string) (found []records.Entry[share], next string, _ error) {
	all, next, err := c.shares.Page(c, after, sharesPerPage)
	return slices.DeleteFunc(all, func(e records.Entry[share]) bool {
		return !c.owns(e.Data.Maker) || s.maker != "" && s.maker != e.Data.Maker.Subject
	}), next, err
}

func (c *call) listShares() (any, error) {
	s, err := c.selected("after")
	if err != nil {
		return nil, err
	}
	if s.image != nil {
		record, err := c.imageOf(c, *s.image)
		if err != nil {
			return nil, err
		}
		links, err := c.linksOf(record)
		answer := map[string]any{"shares": links, "next": nil}
		if err == nil && c.mayDelete(*s.image) {
			var albums []album
			albums, err = c.othersAlbumsWith(record, *s.image)
			answer["in_albums"] = len(albums)
		}
		return answer, err
	}
	found, next, err := c.page(s, c.parameter("after"))
	links := []shareAnswer{}
	for _, e := range found {
		links = append(links, c.describeShare(e.ID, e.Data))
	}
	answer := map[string]any{"shares": links, "next": nil}
	if next != "" {
		answer["next"] = next
	}
	return answer, err
}

func (c *call) revokeShares() (any, error) {
	s, err := c.selected("all")
	everything, _ := strconv.ParseBool(strings.ToLower(c.parameter("all")))
	switch {
	case err != nil:
		return nil, err
	case s.image != nil:
		return c.withdraw(*s.image)
	case s.maker == "" && !everything:
		return nil, httpbody.Invalid("say which links to revoke: bucket and key, maker, or all=true")
	}
	revoked := 0
	for after, more := "", true; more; more = after != "" {
		var found []records.Entry[share]
		if found, after, err = c.page(s, after); err == nil {
			err = parallel.ForEach(found, func(_ int, e records.Entry[share]) error { return c.revoke(e.ID, e.Data) })
		}
		if err != nil {
			return nil, err
		}
		revoked += len(found)
	}
	return map[string]int{"revoked": revoked}, nil
}

// withdraw revokes an image's links, and takes it out of other people's albums.
// Their links are not the caller's to know, as they show other images too.
func (c *call) withdraw(r ref) (any, error) {
	if !c.mayDelete(r) {
		return nil, access.Forbidden()
	}
	record, err := c.imageOf(c, r)
	if err != nil {
		return nil, err
	}
	links, err := c.linksOf(record)
	// One link that cannot be read or revoked must not keep the others alive.
	for _, link := range links {
		err = cmp.Or(err, c.revoke(link.Slug, share{Image: &r}))
	}
	if err != nil {
		return nil, err
	}
	albums, err := c.othersAlbumsWith(record, r)
	if err != nil {
		return nil, err
	}
	err = parallel.ForEach(albums, func(_ int, a album) error { return c.remapAlbum(c, a.ID, keyRemapping{r: nil}) })
	return map[string]int{"revoked": len(links), "in_albums": len(albums)}, err
}

func (c *call) othersAlbumsWith(record image, r ref) ([]album, error) {
	albums, err := parallel.Map(record.Albums, func(id string) (album, error) {
		a, err := c.albums.Get(c, id)
		return a, origin.IgnoreNotFound(err)
	})
	isUnaffected := func(a album) bool { return c.isCaller(a.Owner) || !slices.Contains(a.Images, r) }
	return slices.DeleteFunc(albums, isUnaffected), err
}
