package proxy

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
)

// unconfirmedMaxAge keeps a CDN from pinning what was served through an outage.
const unconfirmedMaxAge = 10 * time.Second

// The request headers that a response can depend on, by bit.
const (
	varyAccept = 1 << iota
	varyHints
	varyAuthorization
)

var varyHeaders = func() (headers [2 * varyAuthorization]string) {
	for set := range headers {
		var names []string
		for bit, name := range []string{"Accept", "Sec-CH-DPR, Sec-CH-Width, Save-Data", "Authorization"} {
			if set&(1<<bit) != 0 {
				names = append(names, name)
			}
		}
		headers[set] = strings.Join(names, ", ")
	}
	return headers
}()

type representation struct {
	mediaType, etag string
	// size is -1 if it is not known.
	size    int64
	outcome metrics.Outcome
}

// writeHeaders sets the status and headers, and returns the bytes that must follow:
// none for HEAD or a 304.
func (p *Proxy) writeHeaders(req *requestState, rep representation) (byteRange, error) {
	request, header := &req.ctx.Request.Header, &req.ctx.Response.Header
	date := req.record.lastModified
	if req.upgrade != nil {
		// Two formats have this date, so it does not say which of them the client holds.
		date = ""
		request.Del("If-Modified-Since")
	}
	if failsPrecondition(request, rep.etag, req.record) {
		const message = "the image does not meet If-Match or If-Unmodified-Since"
		return byteRange{}, fault.New(http.StatusPreconditionFailed, "precondition_failed", message)
	}
	addIfSet(header, "ETag", rep.etag)
	addIfSet(header, "Last-Modified", req.record.lastModified)
	header.Add("Cache-Status", cacheStatus[rep.outcome])
	p.addCaching(req)
	if hasCurrentCopy(request, rep.etag, req.record) {
		header.SetStatusCode(http.StatusNotModified)
		return byteRange{}, nil
	}

	header.SetContentType(rep.mediaType)
	addIfSet(header, "Content-Disposition", req.query.disposition)
	part := byteRange{0, rep.size}
	if rep.size >= 0 {
		header.Add("Accept-Ranges", "bytes")
		var status int
		part, status = selectRange(request, rep.etag, date, rep.size)
		switch status {
		case http.StatusRequestedRangeNotSatisfiable:
			const message = "the range lies outside the %d bytes there are"
			WriteError(req.ctx, fault.New(status, "range_not_satisfiable", message, rep.size))
			header.Add("Content-Range", fmt.Sprintf("bytes */%d", rep.size))
			return byteRange{}, nil
		case http.StatusPartialContent:
			header.SetStatusCode(status)
			header.SetContentRange(int(part.offset), int(part.offset+part.length-1), int(rep.size))
		}
	}
	if req.ctx.IsHead() {
		header.SetContentLength(int(rep.size))
		return byteRange{}, nil
	}
	return part, nil
}

// resetResponse starts a response again. Normalising would turn ETag into Etag.
func resetResponse(ctx *fasthttp.RequestCtx) {
	ctx.Response.Reset()
	ctx.Response.Header.DisableNormalizing()
}

func addIfSet(header *fasthttp.ResponseHeader, name, value string) {
	if value != "" {
		header.Add(name, value)
	}
}

// addCaching tells caches downstream how long they may keep the response.
func (p *Proxy) addCaching(req *requestState) {
	header, r := &req.ctx.Response.Header, req.record
	if req.Private && req.query.token == "" {
		req.vary |= varyAuthorization
	}
	addIfSet(header, "Vary", varyHeaders[req.vary])
	header.Add("Cache-Tag", r.tags)
	header.Add("Surrogate-Key", r.surrogateKeys)
	cacheControl := r.cacheControl
	if req.CacheControl != "" && cacheControl == p.config.CacheControl {
		cacheControl = req.CacheControl
	}
	if !req.Private && !req.unconfirmed && !req.provisional && req.Expires.IsZero() {
		addIfSet(header, "Cache-Control", cacheControl)
		age := max(0, req.started.Sub(r.Checked))
		var digits [20]byte
		header.AddBytesV("Age", strconv.AppendInt(digits[:0], int64(age/time.Second), 10))
		return
	}
	longest := time.Duration(1<<63 - 1)
	if !req.Expires.IsZero() {
		longest = max(0, time.Until(req.Expires))
	}
	if req.provisional {
		longest = min(longest, provisionalMaxAge)
	}
	if req.unconfirmed {
		p.metrics.StaleResponses.Inc()
		longest = min(longest, unconfirmedMaxAge)
	}
	header.Add("Cache-Control", restrict(cacheControl, req.Private, longest))
}

// restrict rewrites a Cache-Control header so that it allows no more than it
// did, nothing past the given time, and if private no shared cache.
func restrict(cacheControl string, private bool, longest time.Duration) string {
	var maxAge int64
	for directive := range strings.SplitSeq(strings.ToLower(cacheControl), ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(directive), "=")
		switch name {
		case "no-store":
			return "private, no-store"
		case "no-cache":
			longest = 0
		case "private":
			private = true
		case "max-age":
			maxAge, _ = strconv.ParseInt(strings.Trim(value, `"`), 10, 64)
		}
	}
	scope := "public"
	if private {
		scope = "private"
	}
	maxAge = max(0, min(maxAge, int64(longest/time.Second)))
	return fmt.Sprintf("%s, max-age=%d, must-revalidate", scope, maxAge)
}

func sendEntry(ctx *fasthttp.RequestCtx, entry *cache.Entry, part byteRange) error {
	if body, held := entry.Bytes(); held {
		ctx.Response.SetBodyRaw(body[part.offset:][:part.length])
		return nil
	}
	reader, err := entry.Open()
	if err != nil {
		return fault.Overloaded("the image was evicted while it was being sent").Because(err)
	}
	return sendStream(ctx, reader, part)
}

// sendStream takes over body. fasthttp closes it after the handler has returned.
func sendStream(ctx *fasthttp.RequestCtx, body io.ReadSeekCloser, part byteRange) error {
	_, err := body.Seek(part.offset, io.SeekStart)
	if err != nil || part.length == 0 {
		return errors.Join(err, body.Close())
	}
	ctx.Response.SetBodyStream(struct {
		io.Reader
		io.Closer
	}{io.LimitReader(body, part.length), body}, int(part.length))
	return nil
}
