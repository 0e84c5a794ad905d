// Package library keeps what people add to images: titles, saved crops, albums
// and shares. It serves their JSON API and the shared pages.
package library

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const (
	maxBody                   = 2 << 20
	maxTitle, maxText         = 200, 2000
	slugLength, ownerIDLength = 8, 8
)

// Group is the library's routes. It has no settings of its own.
type Group struct{}

// Mount adds the routes.
func (Group) Mount(site routes.Site) routes.Hooks {
	l := newLibrary(site)
	site.Background(l.storeViews)
	l.mount()
	return routes.Hooks{OnChange: l.onChange, Observer: l}
}

// library is safe for concurrent use.
type library struct {
	routes.Site
	images records.Memo[image]
	albums records.Memo[album]
	shares records.Memo[share]

	// These spare the origin a read for each visitor of a popular page.
	shareStates *ttlCache[*shareState]
	captions    *ttlCache[caption]
	present     *ttlCache[bool]
	infos       *ttlCache[transform.Info]
	views       *viewCounter
}

const maxCachedShares, maxCachedImages = 1024, 50_000

func newLibrary(site routes.Site) *library {
	return &library{
		Site:        site,
		images:      records.NewMemo(records.NewTable[image](site.System, "images", 1)),
		albums:      records.NewMemo(records.NewTable[album](site.System, "albums", 1)),
		shares:      records.NewMemo(records.NewTable[share](site.System, "shares", 1)),
		views:       newViewCounter(),
		shareStates: newTTLCache[*shareState](maxCachedShares, shareTTL),
		captions:    newTTLCache[caption](maxCachedImages, imageTTL),
		present:     newTTLCache[bool](maxCachedImages, imageTTL),
		infos:       newTTLCache[transform.Info](maxCachedImages, imageTTL),
	}
}

// call is one request to the JSON API.
type call struct {
	*library
	context.Context //nolint:containedctx // a call is the request's scope
	ctx             *fasthttp.RequestCtx
	who             auth.Principal
	// rest is the decoded path below the route.
	rest string
}

type methods map[string]func(*call) (any, error)

func (l *library) mount() {
	for path, handlers := range map[string]methods{
		"/api/images/": {"GET": (*call).getImage, "PATCH": (*call).changeImage},
		"/api/albums":  {"GET": (*call).listAlbums, "POST": (*call).createAlbum},
		"/api/albums/": {"GET": (*call).getAlbum, "PATCH": (*call).changeAlbum, "DELETE": (*call).deleteAlbum},
		"/api/shares":  {"GET": (*call).listShares, "POST": (*call).shareImage, "DELETE": (*call).revokeShares},
		"/api/shares/": {"GET": (*call).getShare, "DELETE": (*call).revokeShare},
	} {
		l.Proxy.Mount(path, func(ctx *fasthttp.RequestCtx) error { return l.serveAPI(ctx, path, handlers) })
	}
	l.Proxy.Mount(previewPrefix, l.servePreview)
	l.Proxy.Mount("/i/", l.servePage)
	l.Proxy.Mount("/a/", l.servePage)
	l.Proxy.Mount("/oembed", l.serveOEmbed)
}

func (l *library) serveAPI(ctx *fasthttp.RequestCtx, route string, handlers methods) error {
	rest := query.UnescapePath(strings.TrimPrefix(string(ctx.URI().PathOriginal()), route))
	c := &call{library: l, Context: context.Background(), ctx: ctx, rest: rest}
	handle := handlers[string(ctx.Method())]
	if handle == nil {
		return fault.New(http.StatusNotFound, "no_such_route", "this route does not take %s", ctx.Method())
	}
	var (
		answer any
		err    error
	)
	if c.who, err = l.Guard.Identify(ctx); err == nil {
		err = l.Proxy.Charge(ctx)
	}
	if err == nil {
		answer, err = handle(c)
	}
	if err != nil {
		httpbody.Drain(ctx)
		return routes.Classify(err)
	}
	return httpbody.WriteJSON(ctx, answer)
}

var lists = httpbody.Lists{"add": maxAlbumImages, "remove": maxAlbumImages, "order": maxAlbumImages}

func (c *call) read(into any) error { return c.Bodies().ReadJSON(c.ctx, maxBody, lists, into) }

func (c *call) parameter(name string) string { return string(c.ctx.QueryArgs().Peek(name)) }

func (c *call) mayCreate() error {
	if !c.owns(c.who) {
		return fault.New(http.StatusForbidden, access.CodeForbidden,
			"albums and shares need a signed-in user, with a sub claim")
	}
	return nil
}

// setText applies a field of a request, if it was given.
func setText(name string, target, given *string, longest int) error {
	switch {
	case given == nil:
		return nil
	case utf8.RuneCountInString(*given) > longest:
		return httpbody.Invalid("%s can have at most %d characters", name, longest)
	case strings.ContainsFunc(*given, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return httpbody.Invalid("%s has a control character", name)
	}
	*target = strings.TrimSpace(*given)
	return nil
}

// ref names an image.
type ref struct {
	Bucket string `json:"bucket"`
	Key    string `json:"key"`
}

func refOf(o objects.Object) ref { return ref{o.Bucket, o.Key} }

func (r ref) id() string { return fmt.Sprintf("%s/%x", r.Bucket, sha256.Sum256([]byte(r.Key))) }

// find returns an image that the caller can see. Of another, it does not say whether it exists.
func (c *call) find(r ref) (objects.Object, error) {
	if err := origin.CheckName(r.Bucket, r.Key); err != nil {
		return objects.Object{}, err
	}
	if !c.sees(c.who, r) {
		return objects.Object{}, access.Forbidden()
	}
	return c.Objects.Find(c, r.Bucket, r.Key)
}

func (c *call) check(r ref) error {
	_, err := c.find(r)
	return err
}

// ownRecord returns the record that the path names. It answers for another's as for one that does not exist.
func ownRecord[T any](c *call, table records.Table[T], isOwn func(T) bool, errMissing error) (none T, _ error) {
	record, err := table.Get(c, c.rest)
	if err == nil && !isOwn(record) || errors.Is(err, origin.ErrNotFound) {
		return none, errMissing
	}
	return record, err
}

// randomSlug has about 48 bits.
func randomSlug() string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	slug := make([]byte, slugLength)
	for i := range slug {
		n, _ := rand.Int(rand.Reader, big.NewInt(int64(len(letters))))
		slug[i] = letters[n.Int64()]
	}
	return string(slug)
}
