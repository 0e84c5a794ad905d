// Package assets serves the files of pages that are built into the binary.
package assets

import (
	"fmt"
	"io/fs"
	"net/http"
	"path"

	"github.com/valyala/fasthttp"
	"github.com/zeebo/xxh3"

	"github.com/refract/refract/internal/fault"
)

// Policy lets a page load from its own server alone, and nothing inline.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// The system's own table of types differs from machine to machine.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

var errNoFile = fault.New(http.StatusNotFound, "no_such_route", "no such file")

// Serve answers with a file. Browsers revalidate it, so an upgrade shows at once.
func Serve(ctx *fasthttp.RequestCtx, files fs.FS, name string) error {
	content, err := fs.ReadFile(files, name)
	if err != nil {
		return errNoFile
	}
	return ServeContent(ctx, name, content)
}

// ServeContent is [Serve] for a file that the program makes.
func ServeContent(ctx *fasthttp.RequestCtx, name string, content []byte) error {
	mediaType := mediaTypes[path.Ext(name)]
	isRead := ctx.IsGet() || ctx.IsHead()
	if mediaType == "" || !isRead {
		return errNoFile
	}
	etag := fmt.Sprintf(`"%x"`, xxh3.Hash(content))
	header := &ctx.Response.Header
	header.Add("ETag", etag)
	header.Add("Cache-Control", "no-cache")
	header.Add("Content-Security-Policy", Policy)
	if string(ctx.Request.Header.Peek("If-None-Match")) == etag {
		header.SetStatusCode(http.StatusNotModified)
		return nil
	}
	header.SetContentType(mediaType)
	ctx.Response.SetBodyRaw(content)
	return nil
}
