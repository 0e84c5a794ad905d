package library

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
)

func (l *library) serveOEmbed(ctx *fasthttp.RequestCtx) error {
	argument := func(name string) string { return string(ctx.QueryArgs().Peek(name)) }
	if format := argument("format"); format != "" && format != "json" {
		return fault.New(http.StatusNotImplemented, "not_implemented", "oEmbed is answered as JSON only")
	}
	target, err := url.Parse(argument("url"))
	if err != nil || target.Path == "" {
		return httpbody.Invalid("url must be the address of a shared image or album")
	}
	path := strings.TrimSuffix(target.Path, "/")
	v, err := l.openShare(ctx, path[max(0, len(path)-len("/i/")-slugLength):])
	if err != nil && fault.From(err).Status == http.StatusForbidden {
		return fault.New(http.StatusUnauthorized, "unauthorized", "this is private")
	}
	if err != nil {
		return err
	}
	c, err := v.contents(1)
	if err != nil {
		return err
	}
	base := l.Linker.Base(ctx)
	answer := map[string]any{
		"version":       "1.0",
		"type":          "link",
		"title":         c.title,
		"provider_name": "Refract",
		"provider_url":  base,
	}
	if c.cover == nil {
		return httpbody.WriteJSON(ctx, answer)
	}
	_, m, err := v.measure(*c.cover)
	if err != nil && v.isAlbum {
		return httpbody.WriteJSON(ctx, answer)
	}
	if err != nil {
		return err
	}
	bound := previewWidth
	if width, _ := strconv.ParseUint(argument("maxwidth"), 10, 20); width > 0 {
		bound = int(width)
	}
	if height, _ := strconv.ParseUint(argument("maxheight"), 10, 20); height > 0 {
		bound = min(bound, max(1, int(height)*m.Width/m.Height))
	}
	prefix := "thumbnail_"
	if !v.isAlbum {
		answer["type"] = "photo"
		prefix = ""
	}
	f := figureOf(base, *c.cover, m, bound)
	answer[prefix+"url"] = f.Src
	answer[prefix+"width"] = f.Width
	answer[prefix+"height"] = f.Height
	return httpbody.WriteJSON(ctx, answer)
}
