// Package studio serves the browser application. That is only a client of the
// public API: there is no route here that reads or changes anything.
package studio

import (
	"cmp"
	"embed"
	"net/http"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/assets"
)

// Prefix is where the studio is mounted.
const Prefix = "/studio/"

//go:embed static
var static embed.FS

// Serve answers a request under [Prefix], and sends any other there.
func Serve(ctx *fasthttp.RequestCtx) error {
	name, isFile := strings.CutPrefix(string(ctx.URI().PathOriginal()), Prefix)
	if !isFile {
		// Relative, so that it works under a path prefix too.
		ctx.Response.Header.Add("Location", "studio/")
		ctx.SetStatusCode(http.StatusFound)
		return nil
	}
	return assets.Serve(ctx, static, "static/"+cmp.Or(name, "index.html"))
}
