package proxy

import (
	"net/http"
	"slices"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// fallbackMaxAge is short, so that the real image shows soon after it has arrived.
const fallbackMaxAge = 10 * time.Second

// fallBack answers with a bucket's fallback image, transformed alike. If that fails too, the first cause stands.
func (p *Proxy) fallBack(ctx *fasthttp.RequestCtx, r Request, cause error) error {
	e := fault.From(cause)
	isSourceError := e.Status == http.StatusNotFound || slices.Contains(contentErrors, transform.Kind(e.Code))
	if p.config.Fallback == nil || !isSourceError {
		return cause
	}
	fallback, err := parseName(r.bucket + "/" + p.config.Fallback(r.bucket))
	if err != nil {
		return cause
	}
	r.name = fallback
	if soon := time.Now().Add(fallbackMaxAge); r.Expires.IsZero() || r.Expires.After(soon) {
		r.Expires = soon
	}
	// A date from the client is that of the object that is gone, and says nothing of the fallback.
	header := &ctx.Request.Header
	header.Del("If-Modified-Since")
	header.Del("If-Unmodified-Since")
	if condition := header.Peek("If-Range"); len(condition) > 0 && condition[0] != '"' {
		header.Del("Range")
	}
	serve := func(r Request) error {
		resetResponse(ctx)
		return p.serve(ctx, r)
	}
	if err = serve(r); err != nil && fault.From(err).Code == string(transform.BadParameter) {
		err = serve(r.WithOptions(r.Options().Whole()))
	}
	if err != nil {
		return cause
	}
	ctx.Response.Header.Add("Refract-Fallback", e.Code)
	// Its date says nothing of the object that was asked for.
	ctx.Response.Header.Del("Last-Modified")
	return nil
}
