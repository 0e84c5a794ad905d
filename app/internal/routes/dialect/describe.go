package dialect

import (
	"encoding/json"
	"strconv"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/transform"
)

// describe answers as /info does, with its headers, in imgix's two shapes.
func (s *server) describe(ctx *fasthttp.RequestCtx, r access.Grant, shape string) error {
	info, err := s.Proxy.Info(ctx, r)
	if err != nil {
		return err
	}
	ctx.Request.Header.Del("Range")
	if err := s.Proxy.Serve(ctx, r.Describing()); err != nil {
		return err
	}
	if ctx.Response.StatusCode() != fasthttp.StatusOK {
		return nil
	}
	ctx.Response.Header.Del("Accept-Ranges")
	body := []byte(info.BlurHash)
	if shape == "blurhash" {
		ctx.SetContentType("text/plain; charset=utf-8")
	} else {
		body, err = json.Marshal(struct {
			transform.Info
			PixelWidth, PixelHeight int
			Type                    string `json:"Content-Type"`
			Length                  string `json:"Content-Length"`
		}{info, info.Width, info.Height, info.Format.MediaType(), strconv.Itoa(info.Bytes)})
	}
	ctx.SetBody(body)
	ctx.Response.Header.SetContentLength(len(body))
	return err
}
