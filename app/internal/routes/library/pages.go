package library

import (
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/assets"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

//go:embed pages
var pageFiles embed.FS

var pageTemplate = template.Must(template.ParseFS(pageFiles, "pages/share.tmpl"))

const (
	previewWidth = 1280
	// pictureLife bounds how long a browser keeps showing a revoked share's picture.
	pictureLife = 5 * time.Minute
)

type page struct {
	Title, Description, URL, OEmbed, Slug string
	IsAlbum, Failed                       bool
	Preview                               *figure
	Figures                               []figure
}

type figure struct {
	Title, Alt, Src, Srcset, Full string
	Width, Height                 int
}

// servePage answers /i/… and /a/…: a page, its pictures, its view count and its two assets.
func (l *library) servePage(ctx *fasthttp.RequestCtx) error {
	path := strings.TrimSuffix(string(ctx.URI().PathOriginal()), "/")
	slug, rest, _ := strings.Cut(path[min(len("/i/"), len(path)):], "/")
	if slug == "share.css" || slug == "share.js" {
		return assets.Serve(ctx, pageFiles, "pages/"+slug)
	} else if rest == "" && path != string(ctx.URI().PathOriginal()) && slug != "" {
		// The page's own links are relative to its address without the slash.
		ctx.Response.Header.Add("Location", "../"+url.PathEscape(slug))
		ctx.SetStatusCode(http.StatusFound)
		return nil
	}
	s, err := l.show(strings.TrimSuffix(path, "/"+rest))
	switch {
	case rest == "":
		return l.writePage(ctx, slug, s, err)
	case err != nil:
		return err
	case rest == "view" && ctx.IsPost():
		l.views.add(slug, 1)
		ctx.SetStatusCode(http.StatusNoContent)
		return nil
	}
	find := s.pictures[path]
	width, _ := strconv.Atoi(string(ctx.QueryArgs().Peek("w")))
	if find == nil || !slices.Contains(shareWidths, width) || !ctx.IsGet() && !ctx.IsHead() {
		return fault.NotFound()
	}
	p, err := find()
	if err != nil {
		return err
	}
	return l.servePicture(ctx, p, width)
}

func (l *library) servePicture(ctx *fasthttp.RequestCtx, p picture, width int) error {
	r, err := l.Proxy.Request(p.Bucket, p.Key, "")
	if err != nil {
		return err
	}
	options := p.options().WithBox(width, 0)
	if p.Crop != "" {
		crop, m, err := l.measure(p)
		if err != nil {
			return err
		}
		options = crop.AtWidth(min(width, m.MaxWidth), m)
	}
	r = l.Guard.Marked(r.WithOptions(options))
	r.Private, r.Exact, r.Expires = true, true, time.Now().Add(pictureLife)
	return l.Proxy.Serve(ctx, r)
}

// figureOf describes a picture at the largest of our widths within a bound.
func figureOf(base string, p picture, m transform.Measure, bound int) figure {
	at := func(width int) string { return fmt.Sprintf("%s%s?w=%d", base, p.path, width) }
	f := figure{Title: p.Title, Alt: cmp.Or(p.Alt, p.name()), Full: at(slices.Max(shareWidths))}
	var srcset []string
	for _, width := range shareWidths {
		actual := min(width, m.MaxWidth)
		if srcset = append(srcset, fmt.Sprintf("%s %dw", at(width), actual)); f.Src == "" || actual <= bound {
			f.Src, f.Width = at(width), min(actual, bound)
		}
		if width >= m.MaxWidth {
			break
		}
	}
	f.Srcset, f.Height = strings.Join(srcset, ", "), max(1, (f.Width*m.Height+m.Width/2)/m.Width)
	return f
}

func (l *library) writePage(ctx *fasthttp.RequestCtx, slug string, s *showing, err error) error {
	var p page
	if err == nil {
		p, err = l.pageOf(l.Linker.Base(ctx), slug, s)
	}
	if err != nil {
		status := fault.From(err).Status
		ctx.SetStatusCode(status)
		switch p = (page{Failed: true}); status {
		case http.StatusNotFound:
			p.Title, p.Description = "Nothing here", "This link does not exist, or its owner has withdrawn it."
		case http.StatusForbidden:
			p.Title, p.Description = "This is private", "Its owner is not sharing it at present."
		default:
			p.Title, p.Description = "This cannot be shown", "The picture could not be read. Please try again later."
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

func (l *library) pageOf(base, slug string, s *showing) (page, error) {
	c, err := s.contents()
	p := page{Title: c.title, Description: c.description, URL: base + s.path, Slug: slug, IsAlbum: s.isAlbum}
	p.OEmbed = base + "/oembed?url=" + url.QueryEscape(p.URL)
	if err != nil || c.cover == nil {
		return p, err
	}
	_, m, err := l.measure(*c.cover)
	if err == nil {
		p.Preview = new(figureOf(base, *c.cover, m, previewWidth))
	} else if !s.isAlbum {
		return p, err
	}
	if s.isAlbum {
		// An album's cells have one shape, so its pictures need no measuring.
		m = transform.Measure{Width: 4, Height: 3, MaxWidth: previewWidth}
	}
	for _, picture := range c.pictures {
		p.Figures = append(p.Figures, figureOf("..", picture, m, previewWidth))
	}
	return p, nil
}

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
	s, err := l.show(path[max(0, len(path)-len("/i/")-slugLength):])
	if err != nil && fault.From(err).Status == http.StatusForbidden {
		return fault.New(http.StatusUnauthorized, "unauthorized", "this is private")
	} else if err != nil {
		return err
	}
	c, err := s.contents()
	if err != nil {
		return err
	}
	base := l.Linker.Base(ctx)
	answer := map[string]any{"version": "1.0", "type": "link", "title": c.title, "provider_name": "Refract", "provider_url": base}
	if c.cover == nil {
		return httpbody.WriteJSON(ctx, answer)
	}
	_, m, err := l.measure(*c.cover)
	if err != nil && s.isAlbum {
		return httpbody.WriteJSON(ctx, answer)
	} else if err != nil {
		return err
	}
	bound := previewWidth
	if width, _ := strconv.ParseUint(argument("maxwidth"), 10, 20); width > 0 {
		bound = int(width)
	}
	if height, _ := strconv.ParseUint(argument("maxheight"), 10, 20); height > 0 {
		bound = min(bound, max(1, int(height)*m.Width/m.Height))
	}
	f, prefix := figureOf(base, *c.cover, m, bound), "thumbnail_"
	if !s.isAlbum {
		answer["type"], prefix = "photo", ""
	}
	answer[prefix+"url"], answer[prefix+"width"], answer[prefix+"height"] = f.Src, f.Width, f.Height
	return httpbody.WriteJSON(ctx, answer)
}
