package library

import (
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/assets"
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
	// Previous and Next are 0 where there is no such page.
	Number, Pages, Previous, Next int
	Preview                       *figure
	Figures                       []figure
}

type figure struct {
	Title, Alt, Src, Srcset, Full string
	Width, Height                 int
}

// servePage answers /i/… and /a/…: a page, its pictures, its view count and its two assets.
func (l *library) servePage(ctx *fasthttp.RequestCtx) error {
	path, endsInSlash := strings.CutSuffix(string(ctx.URI().PathOriginal()), "/")
	slug, rest, _ := strings.Cut(path[min(len("/i/"), len(path)):], "/")
	if slug == "share.css" || slug == "share.js" {
		return assets.Serve(ctx, pageFiles, "pages/"+slug)
	}
	if endsInSlash && slug != "" && rest == "" {
		// The page's own links are relative to its address without the slash.
		ctx.Response.Header.Add("Location", "../"+url.PathEscape(slug))
		ctx.SetStatusCode(http.StatusFound)
		return nil
	}
	v, err := l.show(ctx, strings.TrimSuffix(path, "/"+rest))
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
	p, err := v.pictureAt(path)
	if err != nil {
		return err
	}
	return v.servePicture(p, width)
}

func (v *visit) servePicture(p picture, width int) error {
	r, err := v.Proxy.Request(p.Bucket, p.Key, "")
	if err != nil {
		return err
	}
	options := p.options().WithBox(width, 0)
	if p.Crop != "" {
		crop, m, err := v.measure(p)
		if err != nil {
			return err
		}
		options = crop.AtWidth(min(width, m.MaxWidth), m)
	}
	r = v.Guard.Marked(r.WithOptions(options))
	r.Private = true
	r.Exact = true
	r.Expires = time.Now().Add(pictureLife)
	return v.Proxy.Serve(v.ctx, r)
}

// figureOf describes a picture at the largest of our widths within a bound.
func figureOf(base string, p picture, m transform.Measure, bound int) figure {
	at := func(width int) string { return fmt.Sprintf("%s%s?w=%d", base, p.path, width) }
	f := figure{Title: p.Title, Alt: cmp.Or(p.Alt, p.name()), Full: at(slices.Max(shareWidths))}
	var srcset []string
	for _, width := range shareWidths {
		actual := min(width, m.MaxWidth)
		srcset = append(srcset, fmt.Sprintf("%s %dw", at(width), actual))
		if f.Src == "" || actual <= bound {
			f.Src = at(width)
			f.Width = min(actual, bound)
		}
		if width >= m.MaxWidth {
			break
		}
	}
	f.Srcset = strings.Join(srcset, ", ")
	f.Height = max(1, (f.Width*m.Height+m.Width/2)/m.Width)
	return f
}

func (l *library) writePage(ctx *fasthttp.RequestCtx, slug string, v *visit, err error) error {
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

func (v *visit) pageOf(base, slug string) (page, error) {
	number, _ := strconv.Atoi(cmp.Or(string(v.ctx.QueryArgs().Peek("page")), "1"))
	c, err := v.contents(number)
	p := page{Title: c.title, Description: c.description, URL: base + v.path, Slug: slug, IsAlbum: v.isAlbum}
	p.Number, p.Pages, p.Previous = number, c.pages, number-1
	if number < c.pages {
		p.Next = number + 1
	}
	p.OEmbed = base + "/oembed?url=" + url.QueryEscape(p.URL)
	if err != nil || c.cover == nil {
		return p, err
	}
	_, m, err := v.measure(*c.cover)
	if err == nil {
		p.Preview = new(figureOf(base, *c.cover, m, previewWidth))
	} else if !v.isAlbum {
		return p, err
	}
	if v.isAlbum {
		// An album's cells have one shape, so its pictures need no measuring.
		m = transform.Measure{Width: 4, Height: 3, MaxWidth: previewWidth}
	}
	for _, picture := range c.pictures {
		p.Figures = append(p.Figures, figureOf("..", picture, m, previewWidth))
	}
	return p, nil
}
