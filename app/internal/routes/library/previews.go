package library

import (
	"bytes"
	"net/http"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

const previewPrefix = "/api/previews/"

var previewWidths = []int{400, 800, 1600}

// preview is all that a grid needs to place an image before it has loaded.
type preview struct {
	transform.Info
	Cropped *croppedPreview `json:"cropped"`
}

type croppedPreview struct {
	Width  int `json:"width"`
	Height int `json:"height"`
	// Queries gives the saved crop at no more than each of some widths.
	Queries map[int]string `json:"queries"`
}

// servePreview goes by the rules of /info. As there, only what no cache holds counts towards the rate limit.
func (l *library) servePreview(ctx *fasthttp.RequestCtx) error {
	if !ctx.IsGet() {
		return fault.New(http.StatusNotFound, "no_such_route", "a preview takes GET")
	}
	who, err := l.Guard.Identify(ctx)
	if err != nil {
		return err
	}
	r, err := l.Proxy.Parse(bytes.TrimPrefix(ctx.URI().PathOriginal(), []byte(previewPrefix)), nil)
	if err != nil {
		return err
	}
	grant, err := l.Guard.ReadAs(who, nil, r)
	if err != nil {
		return err
	}
	info, err := l.Proxy.Info(ctx, grant)
	if err != nil {
		return err
	}
	saved, err := l.captionOf(ref{r.Bucket(), r.Key()}, func() error { return l.Proxy.Charge(ctx) })
	if err != nil {
		return fault.FromOrigin(err)
	}
	cropped, err := l.croppedPreviewOf(who, info, saved)
	if err != nil {
		return err
	}
	return httpbody.WriteJSON(ctx, preview{info, cropped})
}

// croppedPreviewOf gives nil for an image that is shown whole.
func (l *library) croppedPreviewOf(
	who auth.Principal, info transform.Info, saved caption,
) (none *croppedPreview, _ error) {
	if saved.Crop == "" {
		return none, nil
	}
	crop, m, err := l.measureBy(who, info, saved)
	if err != nil || crop == (caption{}).options() {
		return none, err
	}
	cropped := &croppedPreview{m.Width, m.Height, map[int]string{}}
	focus := l.focusOf(saved.Crop)
	for _, width := range previewWidths {
		cropped.Queries[width] = withFocus(crop.AtWidth(min(width, m.MaxWidth), m), focus)
	}
	return cropped, nil
}
