// Package embed answers /embed/{bucket}/{key} with snippets to paste into a page.
package embed

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

const prefix = "/embed/"

var standardWidths = []int{320, 640, 960, 1280, 1920}

// defaultWidth is the most that src gets when no size is asked for.
const defaultWidth = 1280

// Group is the route. It has no settings of its own.
type Group struct{}

// Mount adds the route.
func (Group) Mount(site routes.Site) routes.Hooks {
	site.Proxy.Mount(prefix, (&api{site}).serve)
	return routes.Hooks{}
}

type api struct{ routes.Site }

// job is one request, with what is known of its image.
type job struct {
	*api
	ctx     *fasthttp.RequestCtx
	who     auth.Principal
	request proxy.Request
	info    transform.Info
	options transform.Options
	measure transform.Measure
}

// serve answers a request. A private image needs a bearer token:
// a signed URL's holder must not be able to mint longer-lived ones.
func (a *api) serve(ctx *fasthttp.RequestCtx) error {
	if !ctx.IsGet() && !ctx.IsHead() {
		return fault.New(http.StatusMethodNotAllowed, "method_not_allowed", "snippets take GET")
	}
	r, err := a.Proxy.Parse(bytes.TrimPrefix(ctx.URI().PathOriginal(), []byte(prefix)), ctx.URI().QueryString())
	if err != nil {
		return err
	}
	who, unidentified := a.Guard.Identify(ctx)
	if _, err := a.Guard.ReadAs(who, unidentified, r.WithOptions(transform.Options{})); err != nil {
		return err
	}
	if r.Options().MaxBytes() > 0 {
		return httpbody.Invalid(
			"max_bytes can shrink the image, so a snippet could not state its size; use quality instead")
	}
	j := &job{api: a, ctx: ctx, who: who, request: r, options: r.Options()}
	s, err := j.describe()
	if err != nil {
		return err
	}
	wantsPlaceholder := false
	for name, value := range query.Pairs(string(ctx.URI().QueryString())) {
		switch {
		case query.Unset(value):
		case name == "alt":
			s.alt = value
		case name == "sizes":
			s.sizes = value
		case name == "placeholder":
			wantsPlaceholder = slices.Contains([]string{"1", "true", "yes", "on", "blur"}, strings.ToLower(value))
		}
	}
	// It would stay visible through a transparent image.
	if wantsPlaceholder && !j.info.Alpha {
		if s.placeholder, err = j.placeholder(); err != nil {
			return err
		}
	}
	return httpbody.WriteJSON(ctx, s.write())
}

func (j *job) describe() (s snippet, err error) {
	original, err := j.Guard.ReadShared(j.who, j.request.WithOptions(transform.Options{}))
	if err != nil {
		return s, err
	}
	if j.info, err = j.Proxy.Info(j.ctx, original); err != nil {
		return s, err
	}
	if j.options.IsOriginal() {
		j.options, _ = j.Guard.Parser.Parse("format=auto")
	}
	if width, height := j.options.Box(); width+height == 0 {
		err = j.chooseWidth()
	}
	if err == nil {
		j.measure, err = j.options.Measure(j.info, j.Settings.Limits)
	}
	if err == nil {
		s.url, err = j.url(j.options)
	}
	if err != nil {
		return s, err
	}
	s.width, s.height = j.measure.Width, j.measure.Height
	s.sizes = fmt.Sprintf("(max-width: %dpx) 100vw, %[1]dpx", s.width)
	s.srcset = j.srcset(j.options)
	for _, format := range []transform.Format{transform.AVIF, transform.WebP} {
		if format == transform.AVIF && j.info.Animated() {
			continue
		}
		if srcset := j.srcset(j.options.WithFormat(format)); srcset != "" {
			s.sources = append(s.sources, source{format.MediaType(), srcset})
		}
	}
	return s, nil
}

// chooseWidth gives a transform without a size the width of a column of text.
func (j *job) chooseWidth() error {
	natural, err := j.options.Measure(j.info, j.Settings.Limits)
	if err != nil {
		return err
	}
	width := min(natural.Width, defaultWidth)
	if allowed := j.allowedWidths(); allowed != nil {
		i, _ := slices.BinarySearch(allowed, width)
		width = allowed[min(i, len(allowed)-1)]
	}
	j.options = j.options.AtWidth(width, natural)
	return nil
}

func (j *job) allowedWidths() []int {
	return slices.Sorted(slices.Values(j.Guard.Policy(j.request.Bucket()).Widths))
}

func (j *job) url(o transform.Options) (string, error) {
	url, err := j.Linker.URL(j.ctx, j.who, j.request.WithOptions(o))
	if errors.Is(err, auth.ErrNoSecret) {
		return "", httpbody.Invalid("this image needs signed URLs, and the server has no jwt-secret")
	}
	return url, err
}

// srcset lists the widths that the bucket allows, up to the first that reaches
// the source's own, and then with its true width. o itself is the last resort.
func (j *job) srcset(o transform.Options) string {
	widths := j.allowedWidths()
	restricted := widths != nil
	if !restricted {
		widths = standardWidths
	}
	var entries []string
	add := func(o transform.Options) {
		url, refused := j.url(o)
		if m, err := o.Measure(j.info, j.Settings.Limits); refused == nil && err == nil {
			entries = append(entries, fmt.Sprintf("%s %dw", url, m.Width))
		}
	}
	for _, width := range widths {
		if !restricted {
			width = min(width, j.measure.MaxWidth)
		}
		add(o.AtWidth(width, j.measure))
		if width >= j.measure.MaxWidth {
			break
		}
	}
	if entries == nil {
		add(o)
	}
	return strings.Join(entries, ", ")
}

// placeholder is a variant of its own, so that it has the same crop.
func (j *job) placeholder() (string, error) {
	const width, quality = 16, 50
	options := j.options.AtWidth(width, j.measure).WithFormat(transform.WebP).WithQualityAtMost(quality).Still()
	grant, err := j.Guard.ReadShared(j.who, j.request.WithOptions(options))
	if err != nil {
		return "", err
	}
	tiny, err := j.Proxy.Variant(j.ctx, grant)
	return "data:image/webp;base64," + base64.StdEncoding.EncodeToString(tiny), err
}
