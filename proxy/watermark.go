package proxy

import (
	"fmt"
	"net/http"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// Watermark is a text, or the image that is the origin's Object, "bucket/key".
type Watermark struct {
	transform.Watermark
	Object string
}

type mark struct {
	Watermark
	// key goes into a variant's key, so a changed mark cannot match an old entry.
	key string
	// request asks for the image as a variant of its own, which keeps it cached and fresh.
	request Request
}

func (p *Proxy) prepareMarks() map[string]*mark {
	const imageQuery = "width=1600&height=1600&resize=contain&frame=0&format=png"
	options, _ := transform.ParseCanonical(imageQuery)
	marks := map[string]*mark{}
	for markName, w := range p.config.Watermarks {
		n, _ := parseName(w.Object)
		marks[markName] = &mark{
			Watermark: w,
			key:       fmt.Sprintf("%+v", w),
			request:   Request{name: n, query: &parsedQuery{options: options, canonical: imageQuery}},
		}
	}
	return marks
}

// findMark fails if the mark cannot be had: the image must not go out without it.
func (p *Proxy) findMark(markName string) (_ *mark, image *cache.Entry, err error) {
	m := p.marks[markName]
	if m != nil && m.Object != "" {
		image, err = p.Variant(nil, m.request)
	}
	unknown := markName != "" && m == nil
	unusable := err != nil && fault.From(err).Status < http.StatusInternalServerError
	if unknown || unusable {
		const message = "the watermark's image is missing or unreadable"
		return nil, nil, fault.New(http.StatusInternalServerError, "watermark_unavailable", message).Because(err)
	}
	return m, image, err
}
