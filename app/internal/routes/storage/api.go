// Package storage speaks Supabase Storage's wire protocol under /storage/v1.
package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

const prefix = "/storage/v1/"

const (
	maxJSON = 2 << 20
	// maxBatch is Supabase's bound on the keys of one request.
	maxBatch = 1000
)

// api is safe for concurrent use.
type api struct {
	routes.Site
	*Group
	settings records.Table[access.Settings]
	uploads  *uploads.Store
	warmer   *warmer
	// overviews has records that must not outlive a bucket's objects.
	overviews *overviews.Store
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
	// beforeBody makes the call stop, with errNeedsBody, where it would first read or change anything.
	beforeBody bool
}

// needs says what a route checks before its handler runs.
type needs int

const (
	bearer needs = 1 << iota
	objectKey
	// takesFile marks a handler that checks [call.beforeBody].
	takesFile
	// cached marks a route that the proxy answers, which charges only a miss to the rate limit.
	cached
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
	{"GET HEAD", "render/image/public/", objectKey | cached, rendering((*call).asAnonymous)},
	{"GET HEAD", "render/image/authenticated/", objectKey | cached, rendering((*call).asBearer)},
	{"GET HEAD", "render/image/sign/", objectKey | cached, downloading((*call).signedRender)},
	{"GET HEAD", "object/public/", objectKey | cached, downloading((*call).asAnonymous)},
	{"GET HEAD", "object/authenticated/", objectKey | bearer | cached, downloading((*call).asBearer)},
	{"GET HEAD", "object/sign/", objectKey | cached, downloading((*call).byToken)},
	{"GET", "object/info/public/", objectKey, describing((*call).asAnonymous)},
	{"GET", "object/info/authenticated/", objectKey | bearer, describing((*call).asBearer)},
	{"GET", "object/info/", objectKey, describing((*call).asAnyone)},
	{"GET HEAD", "object/", objectKey | cached, downloading((*call).asAnyone)},

	{"POST", "object/sign/", bearer, (*call).sign},
	{"POST", "object/upload/sign/", objectKey | bearer, (*call).signUpload},
	{"PUT", "object/upload/sign/", objectKey | takesFile, (*call).uploadSigned},
	{"POST", "object/list/", bearer, (*call).list},
	{"POST", "object/list-v2/", bearer, (*call).listV2},
	{"POST", "object/move", bearer, (*call).move},
	{"POST", "object/copy", bearer, (*call).copy},
	{"POST PUT", "object/", objectKey | bearer | takesFile, (*call).upload},
	{"DELETE", "object/", bearer, (*call).remove},

	{"GET", "bucket", bearer, (*call).listBuckets},
	{"POST", "bucket", bearer, (*call).createBucket},
	{"GET", "bucket/", bearer, (*call).getBucket},
	{"PUT", "bucket/", bearer, (*call).updateBucket},
	{"POST", "bucket/", bearer, (*call).emptyBucket},
	{"DELETE", "bucket/", bearer, (*call).deleteBucket},
	{"DELETE", "cdn", bearer, (*call).purge},
	{"DELETE", "cdn/", bearer, (*call).purge},
}

var errNeedsBody = errors.New("the request has passed every check before its body")

// Under these keys a request keeps what precheck found, and that it was charged for there.
type (
	refusedEarly struct{}
	chargedEarly struct{}
)

// precheck spares a client that waits for "100 Continue" a body that would be refused.
func (a *api) precheck(ctx *fasthttp.RequestCtx) (refused bool) {
	if !bytes.HasPrefix(ctx.URI().PathOriginal(), []byte(prefix)) || ctx.IsOptions() {
		return false
	}
	c := &call{api: a, Context: context.Background(), ctx: ctx, beforeBody: true}
	err := c.dispatch()
	if errors.Is(err, errNeedsBody) {
		ctx.SetUserValue(chargedEarly{}, true)
		return false
	}
	ctx.SetUserValue(refusedEarly{}, c.refuse(err))
	return true
}

// serve answers a request, errors included.
func (a *api) serve(ctx *fasthttp.RequestCtx) error {
	if err, refused := ctx.UserValue(refusedEarly{}).(error); refused {
		return err
	}
	c := &call{api: a, Context: context.Background(), ctx: ctx}
	if err := c.dispatch(); err != nil {
		httpbody.Drain(ctx)
		return c.refuse(err)
	}
	return nil
}

func (c *call) dispatch() error {
	path := string(c.ctx.URI().PathOriginal())
	if rest, isTus := cutFolder(path, tusRoute); isTus {
		return c.dispatchTus(rest)
	}
	path = strings.TrimPrefix(path, prefix)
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
		if c.beforeBody && r.needs&takesFile == 0 {
			return errNeedsBody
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
		if !c.Guard.HasCredentials(c.ctx) {
			return invalid("headers must have required property 'authorization'")
		}
		if c.who, err = c.Guard.Identify(c.ctx); err != nil {
			return denied(err.Error())
		}
	}
	if n&objectKey != 0 {
		if err := origin.CheckName(c.bucket, c.key); err != nil {
			return err
		}
	}
	if n&cached != 0 || c.ctx.UserValue(chargedEarly{}) != nil {
		return nil
	}
	return c.Proxy.Charge(c.ctx)
}

var lists = httpbody.Lists{"paths": maxBatch, "prefixes": maxBatch, "allowed_mime_types": maxBatch}

func (c *call) readJSON(into any) error { return c.Bodies().ReadJSON(c.ctx, maxJSON, lists, into) }

func (c *call) answer(value any) error { return httpbody.WriteJSON(c.ctx, value) }

func (c *call) answerMessage(message string) error {
	return c.answer(map[string]string{"message": message})
}

func (c *call) header(name string) string { return string(c.ctx.Request.Header.Peek(name)) }

func (c *call) parameter(name string) string { return string(c.ctx.QueryArgs().Peek(name)) }

// timestamp is written as JavaScript's toISOString writes it.
func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }
