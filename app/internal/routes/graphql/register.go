package graphql

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

const registerPrefix = "/register-image/"

// begin starts a request to one of the plain routes, whose path ends in an object's id.
func (a *api) begin(ctx *fasthttp.RequestCtx, method, prefix string) (_ *view, id string, _ error) {
	v := &view{api: a, caller: a.identify(ctx)}
	switch {
	case string(ctx.Method()) != method:
		return nil, "", fault.New(http.StatusNotFound, "no_such_route", "%s takes %s", prefix, method)
	case v.unidentified != nil:
		return nil, "", v.unidentified
	}
	id = query.UnescapePath(strings.TrimPrefix(string(ctx.URI().PathOriginal()), prefix))
	return v, strings.TrimSuffix(id, "/"), a.Proxy.Charge(ctx)
}

func (a *api) registerImage(ctx *fasthttp.RequestCtx) error {
	const maxBody = 64 << 10
	v, id, err := a.begin(ctx, http.MethodPost, registerPrefix)
	var body struct {
		Path string `json:"storage_path"`
	}
	if err == nil {
		err = a.Bodies().ReadJSON(ctx, maxBody, nil, &body)
	}
	if err != nil {
		httpbody.Drain(ctx)
		return err
	}
	o, err := v.register(context.Background(), id, body.Path)
	if err != nil {
		return classify(err)
	}
	urls, err := v.urlsOf(nil, o.Images...)
	if err != nil {
		return classify(err)
	}
	main := urls[slices.Index(o.Images, o.MainImage())]
	object := map[string]any{"id": id, "imageUrls": urls, "mainImageUrl": main}
	return httpbody.WriteJSON(ctx, map[string]any{"object": object})
}

func (v *view) register(ctx context.Context, id, path string) (*inventory.Object, error) {
	o, err := v.findToChange(ctx, id)
	if err != nil {
		return nil, err
	}
	// The Storage API's answer has the path with its bucket, and without.
	key := strings.TrimPrefix(path, "/")
	if !strings.HasPrefix(key, o.Folder()) {
		key = strings.TrimPrefix(key, v.bucket+"/")
	}
	isOverview := strings.HasPrefix(key, v.overviewOf(ctx, o).Folder())
	if !strings.HasPrefix(key, o.Folder()) || isOverview || origin.CheckName(v.bucket, key) != nil {
		return nil, httpbody.Invalid("storage_path must be an image under %s", o.Folder())
	}
	if err := v.checkUploaded(ctx, o, key); err != nil {
		return nil, err
	}
	return v.edit(ctx, id, func(o *inventory.Object) (err error) {
		if !slices.Contains(o.Images, key) {
			_, err = v.replaceImages(o, nil, []string{key})
		}
		return err
	})
}

func (v *view) checkUploaded(ctx context.Context, o *inventory.Object, key string) error {
	file, body, err := v.Objects.Get(ctx, v.bucket, key, origin.GetOptions{})
	errAbsent := httpbody.Invalid("storage_path names no upload for this object")
	if err != nil {
		return cmp.Or(origin.IgnoreNotFound(err), error(errAbsent))
	}
	defer func() { _ = body.Close() }()
	if !isYoungerThan(o, file) && !v.Guard.MayRead(v.who, v.bucket, key) {
		return errAbsent
	}
	format, err := sniff(body)
	if err == nil && format == "" {
		return httpbody.Invalid("storage_path names a file that is not an image")
	}
	return err
}
