package proxy

import (
	"fmt"
	"net/http"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// Watermark is a text, or the image that is the origin's Object, "bucket/key".
type Watermark struct {
	transform.Watermark
	Object string
}

type watermark struct {
	Watermark
	// key goes into a variant's key, so a changed watermark cannot match an old entry.
	key string
	// request asks for the image as a variant of its own, which keeps it cached and fresh.
	request Request
}

func newWatermarks(config Config) map[string]*watermark {
	const imageQuery = "width=1600&height=1600&resize=contain&frame=0&format=png"
	options, _ := transform.ParseCanonical(imageQuery)
	q := &parsedQuery{options: options, canonical: imageQuery, bySource: boundedmap.New[*parsedQuery](maxSourceTypes)}
	all := map[string]*watermark{}
	for watermarkName, w := range config.Watermarks {
		n, _ := parseName(w.Object)
		all[watermarkName] = &watermark{Watermark: w, key: fmt.Sprintf("%+v", w), request: Request{name: n, query: q}}
	}
	return all
}

// findWatermark fails if the watermark is unavailable, as the image must not be served without it.
func (vs *variantStore) findWatermark(watermarkName string) (_ *watermark, image *cache.Entry, err error) {
	w := vs.watermarks[watermarkName]
	if w != nil && w.Object != "" {
		image, err = vs.load(&requestState{Request: w.request}, noFormats)
	}
	unknown := watermarkName != "" && w == nil
	unusable := err != nil && fault.From(err).Status < http.StatusInternalServerError
	if unknown || unusable {
		const message = "the watermark's image is missing or unreadable"
		return nil, nil, fault.New(http.StatusInternalServerError, "watermark_unavailable", message).Because(err)
	}
	return w, image, err
}
