// Package overview is the JSON routes of overviews.
package overview

import (
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
)

// Group is the overview routes. It has no settings of its own.
type Group struct{}

// Mount adds the routes.
func (Group) Mount(site routes.Site) routes.Hooks {
	store := overviews.NewStore(site)
	site.Proxy.Mount(prefix, func(ctx *fasthttp.RequestCtx) error { return serve(store, ctx) })
	return routes.Hooks{}
}
