// Package studio serves the browser application. That is only a client of the
// public API: there is no route here that reads or changes anything.
package studio

import (
	"cmp"
	"embed"
	"net/http"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/assets"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
)

const prefix = "/studio/"

//go:embed static
var static embed.FS

// Group is the studio and its setting.
type Group struct{ enabled bool }

// Declare adds the group's setting.
func (g *Group) Declare(set *setting.Set) {
	setting.Flag(set.Flags, &g.enabled, "studio", setting.Boolean, true, "serve the studio at /studio/")
}

// Enabled reports whether the studio is served.
func (g *Group) Enabled() bool { return g.enabled }

// Mount adds the studio, and the paths that lead to it.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	if !g.enabled {
		return routes.Hooks{}
	}
	for _, path := range []string{prefix, "/studio", "/"} {
		site.Proxy.Mount(path, serve)
	}
	return routes.Hooks{}
}

func serve(ctx *fasthttp.RequestCtx) error {
	name, isFile := strings.CutPrefix(string(ctx.URI().PathOriginal()), prefix)
	if !isFile {
		// Relative, so that it works under a path prefix too.
		ctx.Response.Header.Add("Location", "studio/")
		ctx.SetStatusCode(http.StatusFound)
		return nil
	}
	return assets.Serve(ctx, static, "static/"+cmp.Or(name, "index.html"))
}
