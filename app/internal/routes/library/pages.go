package library

import (
	"embed"
	"html/template"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/assets"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

//go:embed pages
var pageFiles embed.FS

var pageTemplate = template.Must(template.ParseFS(pageFiles, "pages/share.tmpl"))

const previewWidth = 1280

// servePage answers /i/… and /a/…: a page, its images, its view count and its assets.
func (l *library) servePage(ctx *fasthttp.RequestCtx) error {
	path, endsInSlash := strings.CutSuffix(string(ctx.URI().PathOriginal()), "/")
	slug, rest, _ := strings.Cut(path[min(len("/i/"), len(path)):], "/")
	if slug == "shapes.css" {
		return assets.ServeContent(ctx, slug, shapesCSS)
	}
	if strings.HasSuffix(slug, ".css") || strings.HasSuffix(slug, ".js") {
		return assets.Serve(ctx, pageFiles, "pages/"+slug)
	}
	if endsInSlash && slug != "" && rest == "" {
		// The page's own links are relative to its address without the slash.
		ctx.Response.Header.Add("Location", "../"+url.PathEscape(slug))
		ctx.SetStatusCode(http.StatusFound)
		return nil
	}
	v, err := l.openShare(ctx, strings.TrimSuffix(path, "/"+rest))
	switch {
	case rest == "":
		return l.writePage(ctx, slug, v, err)
	case err != nil:
		return err
	case rest == "view" && ctx.IsPost():
		l.views.add(slug, 1)
		ctx.SetStatusCode(http.StatusNoContent)
		return nil
	}
	width, _ := strconv.Atoi(string(ctx.QueryArgs().Peek("w")))
	isRead := ctx.IsGet() || ctx.IsHead()
	if !slices.Contains(shareWidths, width) || !isRead {
		return fault.NotFound()
	}
	p, err := v.imageAt(path)
	if err != nil {
		return err
	}
	return v.serveImage(p, width)
}

func (v *shareRequest) serveImage(p sharedImage, width int) error {
	options := p.options().WithBox(width, 0)
	if p.Crop != "" {
		crop, m, err := v.measure(p)
		if err != nil {
			return err
		}
		options = crop.AtWidth(min(width, m.MaxWidth), m)
	}
	query := ""
	if v.ctx.QueryArgs().Has("download") {
		info, err := v.infoOf(v.ctx, v.maker, p.ref)
		if err != nil {
			return err
		}
		format, extension := downloadFormat(info)
		options = options.WithFormat(format)
		query = "download=" + url.QueryEscape(p.fileStem()+extension)
	}
	grant, err := v.grantFor(v.maker, p.ref, options, query)
	if err != nil {
		return err
	}
	return v.Proxy.Serve(v.ctx, grant)
}

// downloadFormat picks one that any program opens, whatever the browser accepts.
func downloadFormat(info transform.Info) (_ transform.Format, extension string) {
	switch {
	case info.Animated():
		return transform.GIF, ".gif"
	case info.Alpha:
		return transform.PNG, ".png"
	}
	return transform.JPEG, ".jpg"
}

func (l *library) writePage(ctx *fasthttp.RequestCtx, slug string, v *shareRequest, err error) error {
	var p page
	if err == nil {
		p, err = v.pageOf(l.Linker.Base(ctx), slug)
	}
	if err != nil {
		status := fault.From(err).Status
		ctx.SetStatusCode(status)
		p = page{Failed: true}
		switch status {
		case http.StatusNotFound:
			p.Title = "Nothing here"
			p.Description = "This link does not exist, or its owner has withdrawn it."
		case http.StatusForbidden:
			p.Title = "This is private"
			p.Description = "Its owner is not sharing it at present."
		case http.StatusTooManyRequests:
			p.Title = "One moment"
			p.Description = "There have been too many requests from your address. Please try again shortly."
			ctx.Response.Header.Add("Retry-After", strconv.Itoa(int(math.Ceil(fault.From(err).RetryAfter.Seconds()))))
		default:
			p.Title = "This cannot be shown"
			p.Description = "The picture could not be read. Please try again later."
			l.Log.Warn("a shared page failed", "error", err)
		}
	}
	header := &ctx.Response.Header
	header.SetContentType("text/html; charset=utf-8")
	header.Add("Content-Security-Policy", assets.Policy)
	header.Add("Cache-Control", "no-store")
	// The address is the secret.
	header.Add("Referrer-Policy", "no-referrer")
	header.Add("X-Robots-Tag", "noindex")
	return pageTemplate.Execute(ctx, p)
}
