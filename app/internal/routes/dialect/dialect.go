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
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
)

// kind is one service's way to write URLs. Each has a file of its name, and an entry in kinds.
type kind struct {
	name string
	// newParser adds the kind's own settings to those that every dialect has.
	newParser func(*setup, *setting.Set, map[string]setting.Reader) urlParser
	// defaultPaths are for a dialect that names no path. Without them it has all of its host.
	defaultPaths []string
	// healthPath, if set, is answered with "ok", for load balancers that used to ask the service.
	healthPath string
	// hasPlainErrors makes a client's error plain text, in place of JSON.
	hasPlainErrors bool
}

var kinds = []kind{imgproxyKind, imgixKind, nextKind}

// urlParser is a kind with its settings.
type urlParser interface {
	// check is called once the settings are read, and reports whether they make URLs need a signature.
	check() (isSigned bool, _ error)
	// read takes a path below the dialect's own, and a query, both as on the wire.
	read(path, query string) (parsedURL, error)
	// mapError gives a failure the status that the service would.
	mapError(*fault.Error) *fault.Error
}

// parsedURL is what a URL asks for.
type parsedURL struct {
	object
	query  parameters
	signed bool
	// expires is zero for never.
	expires time.Time
	// info is "json" or "blurhash" for a description in place of the image.
	info string
	// cacheControl is the service's own default.
	cacheControl string
	// disposition is "inline" or "attachment" if the file is named, by a stem that gets the type's extension.
	disposition, stem string
}

// A cached URL costs a hit no parsing and no signature.
const maxCachedURLs, maxCachedURLBytes = 50_000, 1024

// Mount adds each dialect, before the server's own routes if it names a host or a path.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	for _, d := range g.inOrder() {
		d.prepare(g, site.Settings)
		s := &server{d, site, boundedmap.New[*parsedRequest](maxCachedURLs)}
		if d.isCatchAll() {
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
	parseCache *boundedmap.Map[*parsedRequest]
}

type parsedRequest struct {
	parsedURL
	request proxy.Request
	// named is the latest Content-Disposition, which takes longer to make than a hit.
	named atomic.Pointer[cachedDisposition]
}

type cachedDisposition struct{ mediaType, header string }

func (s *server) claim(ctx *fasthttp.RequestCtx) (bool, error) {
	uri := ctx.URI()
	path, matches := s.match(uri.Host(), uri.PathOriginal())
	if !matches {
		return false, nil
	}
	if s.healthPath != "" && string(path) == s.healthPath {
		ctx.Response.Header.Add("Cache-Control", "no-store")
		ctx.SetContentType("text/plain; charset=utf-8")
		ctx.SetBodyString("ok\n")
		return true, nil
	}
	err := s.serve(ctx, path)
	if err == nil {
		return true, nil
	}
	e := s.mapError(fault.From(err))
	if s.hasPlainErrors && e.Status < http.StatusInternalServerError {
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
	u, isKnown := s.parseCache.GetBytes(uri)
	if !isKnown {
		var err error
		if u, err = s.parseRequest(s.Proxy, string(path), string(ctx.URI().QueryString())); err != nil {
			return err
		}
		if len(uri) <= maxCachedURLBytes {
			s.parseCache.Set(string(uri), u)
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

func (d *dialect) parseRequest(p routes.Proxy, path, query string) (*parsedRequest, error) {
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
	return &parsedRequest{parsedURL: m, request: r}, err
}

var errExpired = fault.New(http.StatusNotFound, "expired", "this URL has expired")

// admit lets a request in as an anonymous one, unless its signature opens the bucket.
func (d *dialect) admit(guard *access.Guard, u *parsedRequest) (access.Grant, error) {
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

func (u *parsedRequest) nameFile(header *fasthttp.ResponseHeader) {
	n := u.named.Load()
	if n == nil || n.mediaType != string(header.ContentType()) {
		n = &cachedDisposition{mediaType: string(header.ContentType())}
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
