// Package dialect answers the URLs of imgproxy, imgix and Next.js. A dialect only
// rewrites a URL as a bucket, a key and a query of /img; rights, limits, caches
// and rendering are those of /img.
package dialect

import (
	"cmp"
	"mime"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
)

// language is one service's way to write URLs.
type language interface {
	// read takes a path below the dialect's own, and a query, both as on the wire.
	read(path, query string) (meaning, error)
	// reword gives a failure the status that the service would.
	reword(*fault.Error) *fault.Error
}

// meaning is what a URL asks for.
type meaning struct {
	object
	query  parameters
	signed bool
	// expires is zero for never.
	expires time.Time
	// info is "json" or "blurhash" for a description in place of the picture.
	info string
	// cacheControl is the service's own default.
	cacheControl string
	// disposition is "inline" or "attachment" if the file is named, by a stem that gets the type's extension.
	disposition, stem string
}

// A remembered URL costs a hit no parsing and no signature.
const mostRemembered, longestRemembered = 50_000, 1024

// Mount adds each dialect, before the server's own routes if it names a host or a path.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	for _, d := range g.inOrder() {
		d.prepare(g, site.Settings)
		s := &server{d, site, boundedmap.New[*understood](mostRemembered)}
		if d.takesTheRest() {
			site.Proxy.MountLast(s.claim)
		} else {
			site.Proxy.MountFirst(s.claim)
		}
	}
	return routes.Hooks{}
}

type server struct {
	*dialect
	routes.Site
	known *boundedmap.Map[*understood]
}

type understood struct {
	meaning
	request proxy.Request
	// named is the latest Content-Disposition, which takes longer to make than a hit.
	named atomic.Pointer[naming]
}

type naming struct{ mediaType, header string }

func (s *server) claim(ctx *fasthttp.RequestCtx) (bool, error) {
	uri := ctx.URI()
	path, isOurs := s.takes(uri.Host(), uri.PathOriginal())
	if !isOurs {
		return false, nil
	}
	// Load balancers that stood before imgproxy ask this.
	if s.kind == imgproxyKind && string(path) == "/health" {
		ctx.Response.Header.Add("Cache-Control", "no-store")
		ctx.SetContentType("text/plain; charset=utf-8")
		ctx.SetBodyString("ok\n")
		return true, nil
	}
	err := s.serve(ctx, path)
	if err == nil {
		return true, nil
	}
	e := s.reword(fault.From(err))
	if s.kind == nextKind && e.Status < http.StatusInternalServerError {
		proxy.WriteError(ctx, e)
		ctx.SetContentType("text/plain; charset=utf-8")
		ctx.SetBodyString(e.Message)
		return true, nil
	}
	return true, e
}

func (s *server) serve(ctx *fasthttp.RequestCtx, path []byte) error {
	if !ctx.IsGet() && !ctx.IsHead() {
		return fault.New(http.StatusMethodNotAllowed, "method_not_allowed", "images take GET or HEAD")
	}
	uri := ctx.RequestURI()
	u, isKnown := s.known.GetBytes(uri)
	if !isKnown {
		var err error
		if u, err = s.understand(s.Proxy, string(path), string(ctx.URI().QueryString())); err != nil {
			return err
		}
		if len(uri) <= longestRemembered {
			s.known.Set(string(uri), u)
		}
	}
	r, err := s.admit(s.Guard, u)
	switch {
	case err != nil:
		return err
	case u.info != "":
		return s.describe(ctx, r, u.info)
	}
	if err := s.Proxy.Serve(ctx, r); err != nil {
		return err
	}
	if u.disposition != "" {
		u.nameFile(&ctx.Response.Header)
	}
	return nil
}

func (d *dialect) understand(p routes.Proxy, path, query string) (*understood, error) {
	m, err := d.read(path, query)
	if err != nil {
		return nil, err
	}
	m.query.add("v", m.version)
	r, err := p.Request(m.bucket, m.key, m.query.String())
	r.IgnoreHints, r.MayFallBack, r.Expires = true, m.info == "", m.expires
	if d.usesOwnCaching {
		r.CacheControl = m.cacheControl
	}
	return &understood{meaning: m, request: r}, err
}

var errExpired = fault.New(http.StatusNotFound, "expired", "this URL has expired")

// admit lets a request in as a stranger's, unless its signature opens the bucket.
func (d *dialect) admit(guard *access.Guard, u *understood) (access.Grant, error) {
	if !u.expires.IsZero() && time.Now().After(u.expires) {
		return access.Grant{}, errExpired
	}
	if u.signed && d.opensBucket(u.bucket) {
		return guard.ReadTrusted(u.request)
	}
	return guard.ReadAs(auth.Principal{}, errNotPublic, u.request)
}

var errNotPublic = fault.New(http.StatusForbidden, access.CodeForbidden,
	"the bucket is not public, and not one that this dialect's signature opens")

func (u *understood) nameFile(header *fasthttp.ResponseHeader) {
	n := u.named.Load()
	if n == nil || n.mediaType != string(header.ContentType()) {
		n = &naming{mediaType: string(header.ContentType())}
		n.header = dispositionOf(u.disposition, u.stem, n.mediaType)
		u.named.Store(n)
	}
	header.Add("Content-Disposition", n.header)
}

var extensions = strings.NewReplacer("jpeg", "jpg", "svg+xml", "svg", "x-icon", "ico")

func dispositionOf(disposition, stem, mediaType string) string {
	if subtype, isImage := strings.CutPrefix(mediaType, "image/"); isImage {
		stem += "." + extensions.Replace(subtype)
	}
	name := query.FileName(stem)
	return cmp.Or(mime.FormatMediaType(disposition, map[string]string{"filename": name}), disposition)
}
