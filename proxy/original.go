package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/origin"
)

// maxHeldOriginal is the largest original that is cached just to be passed on.
// A larger one streams from the origin, unless a render has left it on disk.
const maxHeldOriginal = 16 << 20

// Sandbox is the Content-Security-Policy of an original that a browser could run.
const Sandbox = "sandbox; default-src 'none'; style-src 'unsafe-inline'; " +
	"img-src data:; font-src data:; media-src 'self'"

var errChanged = errors.New("the object changed while it was being read")

func (p *Proxy) serveOriginal(v *requestState) error {
	err := p.sendOriginal(v)
	if errors.Is(err, errChanged) {
		v.ctx.Response.Reset()
		v.ctx.Response.Header.DisableNormalizing()
		if err = p.await(v, fetchCondition{since: time.Now(), purpose: v.purpose}, nil); err == nil {
			err = p.sendOriginal(v)
		}
	}
	return err
}

func (p *Proxy) sendOriginal(v *requestState) error {
	if v.record.Missing {
		return fault.NotFound()
	}
	outcome := metrics.Miss
	entry, tier := p.getCached(v.source, p.originalKey(v.label, v.record))
	if entry != nil && entry.ETag == v.record.Digest {
		v.original = entry
		if !v.downloaded {
			outcome = outcomeOfTier(tier)
		}
	}
	if v.original == nil {
		if err := p.charge(v); err != nil {
			return err
		}
	}
	var (
		body io.ReadSeekCloser
		held []byte
	)
	if v.original != nil {
		held, _ = v.original.Bytes()
		if v.downloaded {
			// Taking the download up ends its handover.
			done := p.held.use(v.original)
			done()
		}
	}
	if held == nil {
		f, reader, err := p.openOriginal(v.source, v.fetched, v.purpose)
		if err != nil {
			return err
		}
		v.fetched = f
		if f.record.Missing {
			return fault.NotFound()
		}
		if reader != nil {
			body = reader
		}
	}

	mediaType := p.describeOriginal(v)
	part, err := p.answer(v, representation{mediaType, v.record.etag, v.record.Size, outcome})
	if outcome == metrics.Miss {
		v.ctx.Response.Header.Add("Server-Timing", fmt.Sprintf("fetch;dur=%.1f", milliseconds(time.Since(v.started))))
	}
	switch {
	case body != nil:
		return errors.Join(err, sendStream(v.ctx, body, part))
	case err != nil || part.length == 0:
		return err
	case held != nil:
		return sendEntry(v.ctx, v.original, part)
	}
	return p.relay(v, part)
}

// describeOriginal returns the media type, and sets the headers that go with it.
// The content decides where it can: files are often misnamed or stored untyped.
func (p *Proxy) describeOriginal(v *requestState) string {
	r, header := v.record, &v.ctx.Response.Header
	mediaType := cmp.Or(r.ImageType, r.ContentType, "application/octet-stream")
	if r.ImageType == "" || strings.Contains(r.ImageType, "svg") {
		// A PDF viewer does not run in a sandbox, and a PDF's scripts never reach this origin.
		if mediaType != "application/pdf" {
			header.Add("Content-Security-Policy", Sandbox)
		}
	}
	if r.ContentEncoding != "" && r.ImageType == "" {
		header.Add("Content-Encoding", r.ContentEncoding)
	}
	return mediaType
}

// describes reports whether an answer of the origin is of the recorded bytes. A
// chunked one has no size, so only its version can vouch for a size on record.
func (r *record) describes(object origin.Object) bool {
	if object.Version != r.Version {
		return false
	}
	vouchedByVersion := object.Size < 0 && r.Version != ""
	return r.Size < 0 || object.Size == r.Size || vouchedByVersion
}

// relay streams from the origin to the client, which sets the pace.
func (p *Proxy) relay(v *requestState, part byteRange) error {
	var options origin.GetOptions
	if v.ctx.Response.StatusCode() == http.StatusPartialContent {
		options.Offset, options.Length = part.offset, part.length
	}
	var (
		object origin.Object
		body   io.ReadCloser
	)
	err := p.upstreams.of(v.bucket).withRetry(p.lifetime, func() (err error) {
		object, body, err = p.getFromOrigin(p.lifetime, v.name, options)
		return err
	})
	if err == nil && !v.record.describes(object) {
		_ = body.Close()
		err = errChanged
	} else if errors.Is(err, origin.ErrNotFound) {
		err = errChanged
	}
	if err != nil {
		return fault.FromOrigin(err)
	}
	v.ctx.Response.SetBodyStream(body, int(part.length))
	return nil
}
