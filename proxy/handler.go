package proxy

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/transform"
)

const (
	imageRoute = "/img/"
	infoRoute  = "/info/"
)

// claimPath claims one path, or all below it if it ends in a slash and is not "/".
func claimPath(prefix string, serve func(*fasthttp.RequestCtx) error) Claim {
	want := []byte(prefix)
	isTree := len(prefix) > 1 && strings.HasSuffix(prefix, "/")
	return func(ctx *fasthttp.RequestCtx) (bool, error) {
		if path := ctx.URI().PathOriginal(); bytes.Equal(path, want) || isTree && bytes.HasPrefix(path, want) {
			return true, serve(ctx)
		}
		return false, nil
	}
}

// Mount adds a group of routes for one path, as it is on the wire, or for all
// below it if it ends in a slash and is not "/". The first match wins. An error
// from serve is answered as JSON. Mount must not be called once requests are
// being handled.
func (p *Proxy) Mount(prefix string, serve func(*fasthttp.RequestCtx) error) {
	p.mounts = append(p.mounts, claimPath(prefix, serve))
}

// MountOptions lets describe add to the response to OPTIONS, which no other route
// sees. The rules of [Proxy.Mount] hold.
func (p *Proxy) MountOptions(prefix string, describe func(*fasthttp.RequestCtx) error) {
	p.options = append(p.options, claimPath(prefix, describe))
}

// Claim answers a request if it is one of its own, and reports whether it was.
type Claim func(*fasthttp.RequestCtx) (claimed bool, _ error)

// MountFirst adds a claim that goes before every route. The rules of [Proxy.Mount] hold.
func (p *Proxy) MountFirst(c Claim) { p.first = append(p.first, c) }

// MountLast adds a claim on what no route takes.
func (p *Proxy) MountLast(c Claim) { p.last = append(p.last, c) }

func tryClaims(claims []Claim, ctx *fasthttp.RequestCtx) (claimed bool, err error) {
	for i := 0; i < len(claims) && !claimed; i++ {
		claimed, err = claims[i](ctx)
	}
	return claimed, err
}

// Handle answers a request on the public listener.
func (p *Proxy) Handle(ctx *fasthttp.RequestCtx) {
	started := time.Now()
	// Our names are spelled right already, and normalising would turn ETag into Etag.
	ctx.Response.Header.DisableNormalizing()
	if err := p.route(ctx); err != nil {
		p.answerError(ctx, fault.From(err))
	}
	header := &ctx.Response.Header
	header.Add("X-Content-Type-Options", "nosniff")
	// Access rests on tokens, never on cookies, so any site may ask.
	header.Add("Access-Control-Allow-Origin", "*")
	header.Add("Access-Control-Expose-Headers", "*")

	p.metrics.Answered(ctx.Response.StatusCode(), outcomeOf(header.Peek("Cache-Status")), time.Since(started))
	p.metrics.SentBytes.Add(float64(bodyLength(ctx)))
}

// Summarise returns, of a request that has been handled, what the cache did (as
// the metrics name it) and the length of the body to be sent.
func Summarise(ctx *fasthttp.RequestCtx) (outcome string, bodyBytes int) {
	return outcomeOf(ctx.Response.Header.Peek("Cache-Status")).String(), bodyLength(ctx)
}

func bodyLength(ctx *fasthttp.RequestCtx) int {
	response := &ctx.Response
	switch {
	case ctx.IsHead() || response.StatusCode() == http.StatusNotModified:
		return 0
	case response.IsBodyStream():
		return max(0, response.Header.ContentLength())
	default:
		return len(response.Body())
	}
}

func (p *Proxy) route(ctx *fasthttp.RequestCtx) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if ctx.IsOptions() {
		return p.answerOptions(ctx)
	}
	if claimed, err := tryClaims(p.first, ctx); claimed {
		return err
	}
	// Path() would decode, and then tidy away slashes and dots that are part of a key.
	path := ctx.URI().PathOriginal()
	if object, isImage := bytes.CutPrefix(path, []byte(imageRoute)); isImage {
		return p.serveImage(ctx, object)
	}
	if object, isInfo := bytes.CutPrefix(path, []byte(infoRoute)); isInfo {
		return p.serveInfo(ctx, object)
	}
	if claimed, err := tryClaims(p.mounts, ctx); claimed {
		return err
	}
	if claimed, err := tryClaims(p.last, ctx); claimed {
		return err
	}
	return fault.New(http.StatusNotFound, "no_such_route", "images are at /img/{bucket}/{key}")
}

func (p *Proxy) parseRead(ctx *fasthttp.RequestCtx, object []byte) (Request, error) {
	if !ctx.IsGet() && !ctx.IsHead() {
		return Request{}, fault.New(http.StatusMethodNotAllowed, "method_not_allowed", "images take GET or HEAD")
	}
	return p.Parse(object, ctx.URI().QueryString())
}

func (p *Proxy) serveImage(ctx *fasthttp.RequestCtx, object []byte) error {
	r, err := p.parseRead(ctx, object)
	if err == nil {
		r, err = p.config.Authorize(ctx, r)
	}
	if err != nil {
		return err
	}
	r.MayFallBack = true
	return p.Serve(ctx, r)
}

// serveInfo is for whoever may read the original.
func (p *Proxy) serveInfo(ctx *fasthttp.RequestCtx, object []byte) error {
	r, err := p.parseRead(ctx, object)
	if err == nil {
		r, err = p.config.Authorize(ctx, r.WithOptions(transform.Options{}))
	}
	if err != nil {
		return err
	}
	if r.Exact {
		return fault.New(http.StatusForbidden, "wrong_token", "the token names a transform, and gives only that")
	}
	return p.Serve(ctx, r.WithOptions(r.Options().Describing()))
}

func (p *Proxy) answerOptions(ctx *fasthttp.RequestCtx) error {
	ctx.SetStatusCode(http.StatusNoContent)
	header := &ctx.Response.Header
	header.Add("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS")
	// A wildcard would not cover Authorization.
	if asked := ctx.Request.Header.Peek("Access-Control-Request-Headers"); len(asked) > 0 {
		header.AddBytesV("Access-Control-Allow-Headers", asked)
	}
	header.Add("Access-Control-Max-Age", "86400")
	_, err := tryClaims(p.options, ctx)
	return err
}

func (p *Proxy) answerError(ctx *fasthttp.RequestCtx, e *fault.Error) {
	level := slog.LevelDebug
	if e.Status == http.StatusUnprocessableEntity {
		level = slog.LevelInfo
	} else if e.Status >= http.StatusInternalServerError && e.Status != http.StatusServiceUnavailable {
		level = slog.LevelError
	}
	// The query is left out, as it may hold a token.
	path := string(ctx.URI().PathOriginal())
	p.config.Log.Log(context.Background(), level, "request failed", "path", path, "status", e.Status, "error", e)
	WriteError(ctx, e)
}

// WriteError replaces the response with an error, as {"error":{"code":…,"message":…}}.
func WriteError(ctx *fasthttp.RequestCtx, err error) {
	e := fault.From(err)
	resetResponse(ctx)
	header := &ctx.Response.Header
	header.SetStatusCode(e.Status)
	header.SetContentType("application/json")
	header.Add("Cache-Control", "no-store")
	switch {
	case e.RetryAfter > 0:
		header.Add("Retry-After", strconv.Itoa(int(math.Ceil(e.RetryAfter.Seconds()))))
	case e.Status == http.StatusUnauthorized:
		header.Add("WWW-Authenticate", "Bearer")
	case e.Status == http.StatusMethodNotAllowed:
		header.Add("Allow", "GET, HEAD, OPTIONS")
	}
	_ = json.NewEncoder(ctx).Encode(e.Body())
}

var cacheStatus = [...]string{
	metrics.Miss:      "refract; fwd=miss",
	metrics.MemoryHit: "refract; hit; detail=memory",
	metrics.DiskHit:   "refract; hit; detail=disk",
	metrics.SharedHit: "refract; hit; detail=shared",
}

func outcomeOf(header []byte) metrics.Outcome {
	for outcome, text := range cacheStatus {
		if string(header) == text {
			return metrics.Outcome(outcome)
		}
	}
	return metrics.Uncached
}
