package graphql

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/inventory"
)

// urlValues is what a URL counts for in an answer, as a signed one is long.
const urlValues = 5

func queryOf(t *schema.ImageTransform) string {
	values := url.Values{}
	if t == nil {
		return ""
	}
	for name, number := range map[string]*int{"width": t.Width, "height": t.Height, "quality": t.Quality} {
		if number != nil {
			values.Set(name, strconv.Itoa(*number))
		}
	}
	for name, text := range map[string]*string{"resize": t.Resize, "format": t.Format, "preset": t.Preset} {
		if text != nil {
			values.Set(name, *text)
		}
	}
	return values.Encode()
}

// urlsOf goes by the object's rights, and not by the bucket's policy, but for its bounds on transforms.
func (v *view) urlsOf(t *schema.ImageTransform, keys ...string) ([]string, error) {
	urls := make([]string, len(keys))
	if !v.reserve(urlValues * len(keys)) {
		return urls, nil
	}
	for i, key := range keys {
		r, err := v.Proxy.Request(v.bucket, key, queryOf(t))
		if err == nil {
			urls[i], err = v.Linker.DelegatedURL(v.base, v.who, r)
		}
		if err != nil {
			return nil, err
		}
	}
	return urls, nil
}

func (objectFields) ImageUrls(
	ctx context.Context, o *inventory.Object, t *schema.ImageTransform,
) ([]string, error) {
	return viewOf(ctx).urlsOf(t, o.Images...)
}

func (objectFields) MainImageURL(
	ctx context.Context, o *inventory.Object, t *schema.ImageTransform,
) (none *string, _ error) {
	if o.MainImage() == "" {
		return none, nil
	}
	urls, err := viewOf(ctx).urlsOf(t, o.MainImage())
	if err != nil {
		return nil, err
	}
	return &urls[0], nil
}

// imageAt returns the key of the object's image that a URL of any route, or a key, names.
func (a *api) imageAt(o *inventory.Object, address string) (string, error) {
	path := address
	if parsed, err := url.Parse(strings.TrimSpace(address)); err == nil {
		path = parsed.Path
	}
	i := slices.IndexFunc(o.Images, func(key string) bool {
		return address == key || strings.HasSuffix(path, "/"+a.bucket+"/"+key)
	})
	if i < 0 {
		return "", httpbody.Invalid("%.200q is not one of this object's images", path)
	}
	return o.Images[i], nil
}
