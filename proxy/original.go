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

// maxHeldOriginal is the largest original that is cached just to be served as it is.
// A larger one streams from the origin, unless a render has left it on disk.
const maxHeldOriginal = 16 << 20

// Sandbox is the Content-Security-Policy of an original that a browser could run.
const Sandbox = "sandbox; default-src 'none'; style-src 'unsafe-inline'; " +
	"img-src data:; font-src data:; media-src 'self'"

var errChanged = errors.New("the object changed while it was being read")

func (p *Proxy) serveOriginal(req *requestState) error {
	err := p.sendOriginal(req)
	if errors.Is(err, errChanged) {
		resetResponse(req.ctx)
		if err = p.sources.await(req, time.Now(), nil); err == nil {
			err = p.sendOriginal(req)
		}
	}
	return err
}

func (p *Proxy) sendOriginal(req *requestState) (err error) {
	if req.record.Missing {
		return fault.NotFound()
	}
	outcome := metrics.Miss
	entry, hit := p.sources.getCached(req.source, p.sources.originalKey(req.label, req.record))
	if entry != nil && entry.ETag == req.record.Digest {
		req.original = entry
		if !req.downloaded {
			outcome = hit
		}
	}
	if req.original == nil {
		if err := req.charge(); err != nil {
			return err
		}
	}
	var held []byte
	if req.original != nil {
		held, _ = req.original.Bytes()
		if req.downloaded {
			// Once used, the download no longer counts among the held sources.
			done := p.sources.held.use(req.original)
			done()
		}
	}
	var body *sourceReader
	if held == nil {
		if req.fetched, body, err = p.sources.openOriginal(req.source, req.fetched, req.purpose); err != nil {
			return err
		}
		if req.record.Missing {
			return fault.NotFound()
		}
	}

	mediaType := describeOriginal(req)
	part, err := p.writeHeaders(req, representation{mediaType, req.record.etag, req.record.Size, outcome})
	if outcome == metrics.Miss {
		took := milliseconds(time.Since(req.started))
		req.ctx.Response.Header.Add("Server-Timing", fmt.Sprintf("fetch;dur=%.1f", took))
	}
	switch {
	case body != nil:
		return errors.Join(err, sendStream(req.ctx, body, part))
	case err != nil || part.length == 0:
		return err
	case held != nil:
		return sendEntry(req.ctx, req.original, part)
	}
	return p.sources.stream(req, part)
}

// describeOriginal returns the media type, and sets the headers that go with it.
// The content decides where it can: files are often misnamed or stored untyped.
func describeOriginal(req *requestState) string {
	r, header := req.record, &req.ctx.Response.Header
	mediaType := cmp.Or(r.ImageType, r.ContentType, "application/octet-stream")
	mayRun := r.ImageType == "" || strings.Contains(r.ImageType, "svg")
	// A PDF viewer does not run in a sandbox, and a PDF's scripts never reach this origin.
	if mayRun && mediaType != "application/pdf" {
		header.Add("Content-Security-Policy", Sandbox)
	}
	if r.ContentEncoding != "" && r.ImageType == "" {
		header.Add("Content-Encoding", r.ContentEncoding)
	}
	return mediaType
}

// describes reports whether a response of the origin is of the recorded bytes. A
// chunked one has no size, so only its version can confirm the recorded size.
func (r *record) describes(object origin.Object) bool {
	if object.Version != r.Version {
		return false
	}
	confirmedByVersion := object.Size < 0 && r.Version != ""
	return r.Size < 0 || object.Size == r.Size || confirmedByVersion
}

// stream sends an original from the origin to the client, which sets the pace.
func (ss *sourceStore) stream(req *requestState, part byteRange) error {
	var options origin.GetOptions
	if req.ctx.Response.StatusCode() == http.StatusPartialContent {
		options.Offset, options.Length = part.offset, part.length
	}
	var (
		object origin.Object
		body   io.ReadCloser
	)
	err := ss.upstreams.of(req.bucket).withRetry(ss.lifetime, func() (err error) {
		object, body, err = ss.getFromOrigin(ss.lifetime, req.name, options)
		return err
	})
	if err == nil && !req.record.describes(object) {
		_ = body.Close()
		err = errChanged
	} else if errors.Is(err, origin.ErrNotFound) {
		err = errChanged
	}
	if err != nil {
		return fault.FromOrigin(err)
	}
	req.ctx.Response.SetBodyStream(body, int(part.length))
	return nil
}
