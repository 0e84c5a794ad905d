package access

import (
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/proxy"
)

// Grant is a read that the guard has allowed: a request, with the watermark that its bucket
// forces and the caches that may keep its answer. A route group can serve nothing else.
type Grant struct{ request proxy.Request }

// Request returns a copy of what was granted.
func (g Grant) Request() proxy.Request { return g.request }

// Describing returns the grant for the object's description, which keeps the watermark.
func (g Grant) Describing() Grant {
	return Grant{g.request.WithOptions(g.request.Options().Describing())}
}

// grant adds the watermark that the request's bucket forces, if any.
func (g *Guard) grant(r proxy.Request) Grant {
	if watermark := g.Policy(r.Bucket()).Watermark; watermark != "" {
		r = r.WithOptions(r.Options().WithWatermark(watermark))
	}
	return Grant{r}
}

// grantWithinBounds is for a transform that the client has chosen.
func (g *Guard) grantWithinBounds(r proxy.Request) (Grant, error) {
	if err := g.CheckTransform(r); err != nil {
		return Grant{}, err
	}
	return g.grant(r), nil
}

// Authorize is the proxy's own check. It decides by a request's URL token, else by its
// bucket being public, else by its bearer token.
func (g *Guard) Authorize(ctx *fasthttp.RequestCtx, r proxy.Request) (_ proxy.Request, err error) {
	var granted Grant
	switch {
	case r.Token() != "":
		granted, err = g.ReadSigned(r)
	case !g.HasCredentials(ctx):
		granted, err = g.ReadAs(auth.Principal{}, errNoToken, r)
	default:
		who, unidentified := g.Identify(ctx)
		granted, err = g.ReadAs(who, unidentified, r)
	}
	return granted.request, err
}

// ReadAs decides a read by a principal. unidentified is why there is none, if so.
func (g *Guard) ReadAs(who auth.Principal, unidentified error, r proxy.Request) (Grant, error) {
	allowed := g.Allows(who, Read, r.Bucket(), r.Key())
	public, err := g.isPublic(r.Bucket(), !allowed)
	switch {
	case allowed || public:
	case err != nil:
		return Grant{}, err
	case unidentified != nil:
		return Grant{}, unidentified
	default:
		return Grant{}, Forbidden()
	}
	policy := g.Policy(r.Bucket())
	r.IgnoreHints = r.IgnoreHints || policy.boundsTransforms()
	// What only this principal gets must not reach a shared cache, even from a public bucket.
	exempt := who.IsService() && (policy.Watermark != "" || g.CheckTransform(r) != nil)
	if !public || exempt {
		r.Private = true
		r.Expires = who.Expires
	}
	if who.IsService() {
		return Grant{r}, nil
	}
	return g.grantWithinBounds(r)
}

// ReadSigned decides a read by its URL token. One that names a transform gives
// that and nothing else; one that does not gives the object in any form.
func (g *Guard) ReadSigned(r proxy.Request) (Grant, error) {
	token, err := g.VerifyURL(r.Token(), r.Bucket(), r.Key(), auth.Download)
	if err != nil {
		return Grant{}, err
	}
	r.Private = true
	r.Expires = token.ExpiresAt.Time
	if token.Transformations == "" {
		r.IgnoreHints = g.Policy(r.Bucket()).boundsTransforms()
		return g.grantWithinBounds(r)
	}
	// A transform of only names that we do not know must still not give the original.
	options, err := g.Parser.Parse(token.Query())
	if err == nil && options.IsOriginal() {
		options, err = g.Parser.Parse("format=auto")
	}
	if err != nil {
		return Grant{}, err
	}
	r.Exact = true
	return g.grant(r.WithOptions(options)), nil
}

// sharedLife bounds how long a browser keeps showing an image after its share is revoked.
const sharedLife = 5 * time.Minute

// ReadShared decides a read of what a principal shows to others, as in a share or a snippet.
// The server chooses the transform, so no bounds apply. The watermark does, even for service_role.
func (g *Guard) ReadShared(by auth.Principal, r proxy.Request) (Grant, error) {
	if !g.MayRead(by, r.Bucket(), r.Key()) {
		return Grant{}, Forbidden()
	}
	r.Private, r.Exact, r.Expires = true, true, time.Now().Add(sharedLife)
	return g.grant(r), nil
}

// ReadTrusted decides a read that the bucket's read rules do not govern: one that the operator's
// key has signed, or the server's own render for an upload or an overview.
func (g *Guard) ReadTrusted(r proxy.Request) (Grant, error) {
	if g.IsReserved(r.Bucket()) {
		return Grant{}, Forbidden()
	}
	return g.grant(r), nil
}
