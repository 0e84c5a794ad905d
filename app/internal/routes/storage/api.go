// Package storage speaks Supabase Storage's wire protocol under /storage/v1.
package storage

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

const prefix = "/storage/v1/"

const (
	maxJSON = 2 << 20
	// maxBatch is Supabase's bound on the keys of one request.
	maxBatch = 1000
	// parallelCalls bounds one request's calls to the origin.
	parallelCalls = 16
)

// api is safe for concurrent use.
type api struct {
	*routes.Site
	*Group
	// settings is unset for an origin that can only be read.
	settings records.Table[access.Settings]
	warmer   *warmer
}

// call is one request. Its context is not the connection's, which ends as soon
// as a shutdown begins.
type call struct {
	*api
	context.Context //nolint:containedctx // a call is the request's scope
	ctx             *fasthttp.RequestCtx
	// object is the rest of the path, as on the wire; bucket and key are decoded.
	object, bucket, key string
	who                 auth.Principal
}

// needs says what a route checks before its handler runs.
type needs int

const (
	bearer needs = 1 << iota
	writableOrigin
	objectKey

	management = bearer | writableOrigin
)

type route struct {
	methods, prefix string
	needs           needs
	handle          func(*call) error
}

// match returns the rest of the path, if the route takes the request.
func (r route) match(method, path string) (rest string, matches bool) {
	rest, matches = strings.CutPrefix(path, r.prefix)
	if !matches || !strings.Contains(" "+r.methods+" ", " "+method+" ") {
		return "", false
	}
	takesMore := strings.HasSuffix(r.prefix, "/")
	return rest, takesMore || rest == "" || rest == "/"
}

// table is searched in order, so fixed words win over a bucket of that name.
var table = []route{
	{"GET HEAD", "render/image/public/", objectKey, rendering((*call).asStranger)},
	{"GET HEAD", "render/image/authenticated/", objectKey, rendering((*call).asBearer)},
	{"GET HEAD", "render/image/sign/", objectKey, (*call).renderSigned},
	{"GET HEAD", "object/public/", objectKey, downloading((*call).asStranger)},
	{"GET HEAD", "object/authenticated/", objectKey | bearer, downloading((*call).asBearer)},
	{"GET HEAD", "object/sign/", objectKey, downloading((*call).byToken)},
	{"GET", "object/info/public/", objectKey | writableOrigin, describing((*call).asStranger)},
	{"GET", "object/info/authenticated/", objectKey | management, describing((*call).asBearer)},
	{"GET", "object/info/", objectKey | writableOrigin, describing((*call).asAnyone)},
	{"GET HEAD", "object/", objectKey, downloading((*call).asAnyone)},

	{"POST", "object/sign/", bearer, (*call).sign},
	{"POST", "object/upload/sign/", objectKey | management, (*call).signUpload},
	{"PUT", "object/upload/sign/", objectKey | writableOrigin, (*call).uploadSigned},
	{"POST", "object/list/", management, (*call).list},
	{"POST", "object/list-v2/", management, (*call).listV2},
	{"POST", "object/move", management, (*call).move},
	{"POST", "object/copy", management, (*call).copy},
	{"POST PUT", "object/", objectKey | management, (*call).upload},
	{"DELETE", "object/", management, (*call).remove},

	{"GET", "bucket", management, (*call).listBuckets},
	{"POST", "bucket", management, (*call).createBucket},
	{"GET", "bucket/", management, (*call).getBucket},
	{"PUT", "bucket/", management, (*call).updateBucket},
	{"POST", "bucket/", management, (*call).emptyBucket},
	{"DELETE", "bucket/", management, (*call).deleteBucket},
	{"DELETE", "cdn", bearer, (*call).purge},
	{"DELETE", "cdn/", bearer, (*call).purge},
}

// serve answers a request, errors included.
func (a *api) serve(ctx *fasthttp.RequestCtx) error {
	c := &call{api: a, Context: context.Background(), ctx: ctx}
	if err := c.dispatch(strings.TrimPrefix(string(ctx.URI().PathOriginal()), prefix)); err != nil {
		httpbody.Drain(ctx)
		return c.refuse(err)
	}
	return nil
}

func (c *call) dispatch(path string) error {
	method := string(c.ctx.Method())
	for _, r := range table {
		rest, matches := r.match(method, path)
		if !matches {
			continue
		}
		c.object = rest
		c.bucket, c.key, _ = strings.Cut(query.UnescapePath(rest), "/")
		if err := c.check(r.needs); err != nil {
			return err
		}
		return r.handle(c)
	}
	return c.noSuchRoute()
}

func (c *call) noSuchRoute() error {
	message := fmt.Sprintf("Route %s:%s not found", c.ctx.Method(), c.ctx.URI().PathOriginal())
	return &refusal{http.StatusNotFound, "404", "InvalidRequest", "Not Found", message}
}

func (c *call) check(n needs) (err error) {
	if n&bearer != 0 {
		if len(c.ctx.Request.Header.Peek("Authorization")) == 0 {
			return invalid("headers must have required property 'authorization'")
		}
		if c.who, err = c.Guard.Identify(c.ctx); err != nil {
			return denied(err.Error())
		}
	}
	if n&writableOrigin != 0 && c.Objects == nil {
		return invalid("this server's origin is a web server, which can only be read")
	}
	if n&objectKey != 0 {
		return origin.CheckName(c.bucket, c.key)
	}
	return nil
}

func (c *call) readJSON(into any) error { return c.Bodies().ReadJSON(c.ctx, maxJSON, into) }

func (c *call) answer(value any) error { return httpbody.WriteJSON(c.ctx, value) }

func (c *call) say(message string) error { return c.answer(map[string]string{"message": message}) }

func (c *call) header(name string) string { return string(c.ctx.Request.Header.Peek(name)) }

func (c *call) parameter(name string) string { return string(c.ctx.QueryArgs().Peek(name)) }

// timestamp is written as JavaScript's toISOString writes it.
func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }
