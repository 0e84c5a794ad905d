package routes

import (
	"errors"
	"net/netip"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Proxy is what a route group may use of a [proxy.Proxy]. It gives images only for a grant.
type Proxy struct {
	withoutImages
	whole *proxy.Proxy
}

// withoutImages is the methods of a [proxy.Proxy] that give no image.
type withoutImages interface {
	Mount(prefix string, serve func(*fasthttp.RequestCtx) error)
	MountOptions(prefix string, describe func(*fasthttp.RequestCtx) error)
	MountFirst(proxy.Claim)
	MountLast(proxy.Claim)
	Parse(object, rawQuery []byte) (proxy.Request, error)
	Request(bucket, key, rawQuery string) (proxy.Request, error)
	Known(proxy.Request) origin.Object
	Charge(*fasthttp.RequestCtx) error
	Charger(*fasthttp.RequestCtx) func() error
	ClientAddress(*fasthttp.RequestCtx) netip.Addr
}

// NewProxy restricts a proxy.
func NewProxy(p *proxy.Proxy) Proxy { return Proxy{p, p} }

// Serve is [proxy.Proxy.Serve].
func (p Proxy) Serve(ctx *fasthttp.RequestCtx, g access.Grant) error {
	return p.whole.Serve(ctx, g.Request())
}

// Variant is [proxy.Proxy.Variant], read into memory. The bytes must not be changed.
func (p Proxy) Variant(ctx *fasthttp.RequestCtx, g access.Grant, accepted ...transform.Format) ([]byte, error) {
	entry, err := p.whole.Variant(ctx, g.Request(), accepted...)
	if err != nil {
		return nil, err
	}
	return entry.ReadAll()
}

// Info is [proxy.Proxy.Info].
func (p Proxy) Info(ctx *fasthttp.RequestCtx, g access.Grant) (transform.Info, error) {
	return p.whole.Info(ctx, g.Request())
}

// Classify returns the answer to an error from the proxy or from an origin.
func Classify(err error) *fault.Error {
	if _, isOfTransform := errors.AsType[*transform.Error](err); isOfTransform {
		return fault.From(err)
	}
	return fault.FromOrigin(err)
}
