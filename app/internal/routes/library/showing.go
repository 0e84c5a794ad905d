package library

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// showingLife spares the origin a read for each image of a popular page. It is
// also how long another node may take to honour a revocation.
const showingLife = time.Second

var (
	errNoShare      = fault.New(http.StatusNotFound, "not_found", "there is no such link, or it has been revoked")
	errPrivateShare = fault.New(http.StatusForbidden, "forbidden", "this is private")

	slugPattern = regexp.MustCompile(`^[A-Za-z0-9]{8}$`)
)

// showing is what a share shows at present.
type showing struct {
	once   sync.Once
	loaded time.Time
	err    error

	path    string
	isAlbum bool
	// pictures holds what the maker may read, by path. Serving one reads no other's record.
	pictures map[string]func() (picture, error)
	contents func() (contents, error)
}

// contents is all that a share's page holds.
type contents struct {
	title, description string
	pictures           []picture
	cover              *picture
}

type picture struct {
	caption
	// path is where the share serves it, so that revoking the share ends that too.
	path string
}

func (p picture) name() string { return cmp.Or(p.Title, path.Base(p.Key)) }

func (s *showing) pathOf(r ref) string {
	return fmt.Sprintf("%s/%016x", s.path, xxh3.HashString(r.id()))
}

// show takes a share's path: "/i/SLUG" or "/a/SLUG".
func (l *library) show(sharePath string) (*showing, error) {
	slug := sharePath[min(len("/i/"), len(sharePath)):]
	if !slugPattern.MatchString(slug) {
		return nil, errNoShare
	}
	s := l.shown.Update(slug, func(known *showing, found bool) *showing {
		if found && time.Since(known.loaded) < showingLife {
			return known
		}
		return &showing{loaded: time.Now()}
	})
	s.once.Do(func() { s.err = l.load(context.Background(), slug, s) })
	if s.err != nil && fault.FromOrigin(s.err).Status != http.StatusNotFound {
		return nil, fault.FromOrigin(s.err)
	}
	if s.err != nil || s.path != sharePath {
		return nil, errNoShare
	}
	return s, nil
}

// albumOf returns what a share stands for: its album, or one that holds just its image.
func (l *library) albumOf(ctx context.Context, slug string, record share) (album, error) {
	if record.Image != nil {
		if !l.Guard.MayRead(record.Maker, record.Image.Bucket, record.Image.Key) {
			return album{}, errPrivateShare
		}
		return album{Images: []ref{*record.Image}}, nil
	}
	a, err := l.albums.Get(ctx, record.Album)
	switch {
	case err != nil:
		return album{}, err
	case a.Slug != slug:
		return album{}, errNoShare
	case a.Visibility != public:
		return album{}, errPrivateShare
	}
	return a, nil
}

func (l *library) load(ctx context.Context, slug string, s *showing) error {
	record, err := l.shares.Get(ctx, slug)
	if err != nil {
		return err
	}
	s.path = record.path(slug)
	s.isAlbum = record.Image == nil
	a, err := l.albumOf(ctx, slug, record)
	if err != nil {
		return err
	}
	a.Images = slices.DeleteFunc(a.Images, func(r ref) bool { return !l.Guard.MayRead(record.Maker, r.Bucket, r.Key) })
	s.pictures = map[string]func() (picture, error){}
	for _, r := range a.Images {
		s.pictures[s.pathOf(r)] = sync.OnceValues(func() (picture, error) {
			described, err := l.imageOf(ctx, r)
			if err != nil {
				return picture{}, fault.FromOrigin(err)
			}
			return picture{described.caption, s.pathOf(r)}, nil
		})
	}
	s.contents = sync.OnceValues(func() (contents, error) {
		if err := l.narrow(ctx, record.Maker, &a); err != nil {
			return contents{}, fault.FromOrigin(err)
		}
		return s.gather(a)
	})
	return nil
}

func (s *showing) gather(a album) (contents, error) {
	c := contents{title: a.Title, description: a.Description, pictures: make([]picture, len(a.Images))}
	err := forEach(a.Images, func(i int, r ref) (err error) {
		c.pictures[i], err = s.pictures[s.pathOf(r)]()
		return err
	})
	if a.Cover != nil {
		c.cover = &c.pictures[slices.Index(a.Images, *a.Cover)]
	}
	switch {
	case err != nil || s.isAlbum:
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

func (l *library) infoOf(image ref) (transform.Info, error) {
	r, err := l.Proxy.Request(image.Bucket, image.Key, "")
	if err != nil {
		return transform.Info{}, err
	}
	return l.Proxy.Info(nil, l.Guard.Marked(r))
}

// measure returns a picture's saved crop and its size with that. A crop that
// misses it, as after its replacement by a smaller one, is left out.
func (l *library) measure(p picture) (transform.Options, transform.Measure, error) {
	info, err := l.infoOf(p.ref)
	if err != nil {
		return transform.Options{}, transform.Measure{}, err
	}
	options := p.options()
	m, err := options.Measure(info, l.Limits)
	if err != nil {
		options = caption{}.options()
		m, err = options.Measure(info, l.Limits)
	}
	return options, m, err
}
