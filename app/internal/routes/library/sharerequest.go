package library

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/valyala/fasthttp"
	"github.com/zeebo/xxh3"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// imagesPerPage bounds what one page view costs the origin and the workers, whatever the album's size.
const imagesPerPage = 30

var (
	errNoShare      = fault.New(http.StatusNotFound, "not_found", "there is no such link, or it has been revoked")
	errPrivateShare = fault.New(http.StatusForbidden, "forbidden", "this is private")

	slugPattern = regexp.MustCompile(`^[A-Za-z0-9]{8}$`)
)

// shareState is what a share's records say.
type shareState struct {
	path        string
	isAlbum     bool
	maker       auth.Principal
	sharedAt    time.Time
	storedViews int64
	// album holds just the image, if the share is of one.
	album album
	// byPath finds an image by where the share serves it, so that revoking the share ends that too.
	byPath func() map[string]ref
}

func (s *shareState) pathOf(r ref) string {
	return fmt.Sprintf("%s/%016x", s.path, xxh3.HashString(r.id()))
}

// contents is all that one page of a share holds.
type contents struct {
	title, description string
	images             []sharedImage
	cover              *sharedImage
	pages, total       int
}

type sharedImage struct {
	caption
	path string
}

func (p sharedImage) name() string { return cmp.Or(p.Title, path.Base(p.Key)) }

// fileStem names a download, in characters that every file system takes.
func (p sharedImage) fileStem() string {
	const longest = 50
	base := path.Base(p.Key)
	name := cmp.Or(p.Title, strings.TrimSuffix(base, path.Ext(base)))
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) })
	return cmp.Or(fmt.Sprintf("%.*s", longest, strings.Join(words, "-")), "picture")
}

// shareRequest is an anonymous request for a share. It is charged once, if it reaches the origin.
type shareRequest struct {
	*library
	*shareState
	ctx    *fasthttp.RequestCtx
	charge func() error
}

// openShare takes a share's path: "/i/SLUG" or "/a/SLUG".
func (l *library) openShare(ctx *fasthttp.RequestCtx, sharePath string) (*shareRequest, error) {
	slug := sharePath[min(len("/i/"), len(sharePath)):]
	if !slugPattern.MatchString(slug) {
		return nil, errNoShare
	}
	charge := sync.OnceValue(func() error { return l.Proxy.Charge(ctx) })
	s, err := l.shareStates.get(slug, charge, func() (*shareState, error) { return l.load(context.Background(), slug) })
	switch {
	case err != nil:
		return nil, fault.FromOrigin(err)
	case s.path != sharePath:
		return nil, errNoShare
	case s.album.Visibility != public, !s.isAlbum && !l.sees(s.maker, s.album.Images[0]):
		return nil, errPrivateShare
	}
	return &shareRequest{l, s, ctx, charge}, nil
}

// load gives a state without a path for a link that does not exist.
func (l *library) load(ctx context.Context, slug string) (*shareState, error) {
	record, err := l.shares.Get(ctx, slug)
	s := &shareState{isAlbum: record.Image == nil, maker: record.Maker}
	s.sharedAt = record.CreatedAt
	s.storedViews = record.Views
	if err == nil && s.isAlbum {
		s.album, err = l.albums.Get(ctx, record.Album)
	} else if err == nil {
		s.album = album{Images: []ref{*record.Image}, Slug: slug, Visibility: public}
	}
	if err != nil || s.album.Slug != slug {
		return s, origin.IgnoreNotFound(err)
	}
	s.path = record.path(slug)
	s.byPath = sync.OnceValue(func() map[string]ref {
		images := map[string]ref{}
		for _, r := range s.album.Images {
			images[s.pathOf(r)] = r
		}
		return images
	})
	return s, nil
}

// imageAt reads no other image's record.
func (v *shareRequest) imageAt(path string) (sharedImage, error) {
	r, found := v.byPath()[path]
	if !found || !v.sees(v.maker, r) {
		return sharedImage{}, fault.NotFound()
	}
	return v.imageOf(r)
}

func (v *shareRequest) imageOf(r ref) (sharedImage, error) {
	described, err := v.captionOf(r, v.charge)
	if err != nil {
		return sharedImage{}, fault.FromOrigin(err)
	}
	return sharedImage{described, v.pathOf(r)}, nil
}

func (v *shareRequest) isThere(r ref) (bool, error) {
	return v.present.get(r.id(), v.charge, func() (bool, error) { return v.exists(context.Background(), r) })
}

// contents counts pages from 1.
func (v *shareRequest) contents(number int) (contents, error) {
	a := v.seenBy(v.maker, v.album)
	c := contents{title: a.Title, description: a.Description}
	c.total = len(a.Images)
	c.pages = max(1, (len(a.Images)+imagesPerPage-1)/imagesPerPage)
	if number < 1 || number > c.pages {
		return c, errNoShare
	}
	onPage := a.Images[(number-1)*imagesPerPage : min(number*imagesPerPage, len(a.Images))]
	// The cover may be on another page.
	a.Images = onPage
	if a.Cover != nil && !slices.Contains(onPage, *a.Cover) {
		a.Images = slices.Concat(onPage, []ref{*a.Cover})
	}
	a, err := existing(a, v.isThere)
	if err != nil {
		return c, fault.FromOrigin(err)
	}
	c.images, err = parallel.Map(a.Images, v.imageOf)
	if a.Cover != nil {
		c.cover = new(c.images[slices.Index(a.Images, *a.Cover)])
	}
	c.images = slices.DeleteFunc(c.images, func(p sharedImage) bool { return !slices.Contains(onPage, p.ref) })
	switch {
	case err != nil || v.isAlbum:
		return c, err
	case c.cover == nil:
		return c, errNoShare
	}
	c.title = c.cover.name()
	c.description = c.cover.Alt
	return c, nil
}

// shareWidths are the only sizes that a share renders.
var shareWidths = []int{320, 640, 960, 1280, 1920}

// grantFor decides a read of an image that a principal shows to others. query has no transform.
func (l *library) grantFor(by auth.Principal, image ref, o transform.Options, query string) (access.Grant, error) {
	r, err := l.Proxy.Request(image.Bucket, image.Key, query)
	if err != nil {
		return access.Grant{}, err
	}
	return l.Guard.ReadShared(by, r.WithOptions(o))
}

// infoOf charges a miss to the client, if one is given.
func (l *library) infoOf(client *fasthttp.RequestCtx, by auth.Principal, image ref) (transform.Info, error) {
	grant, err := l.grantFor(by, image, transform.Options{}, "")
	if err != nil {
		return transform.Info{}, err
	}
	return l.Proxy.Info(client, grant)
}

// measure returns an image's saved crop and its size with that.
func (v *shareRequest) measure(p sharedImage) (transform.Options, transform.Measure, error) {
	info, err := v.infoOf(v.ctx, v.maker, p.ref)
	if err != nil {
		return transform.Options{}, transform.Measure{}, err
	}
	return v.measureBy(v.maker, info, p.caption)
}
