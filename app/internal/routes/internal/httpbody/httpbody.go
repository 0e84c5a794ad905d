// Package httpbody reads request bodies and writes JSON for the API routes.
package httpbody

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/valyala/fasthttp"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/refract/refract/internal/fault"
)

// Bodies reads bodies with a timeout for a stalled client.
type Bodies struct{ Timeout time.Duration }

// Reader streams a request's body, and remembers why it failed.
type Reader struct {
	ctx     *fasthttp.RequestCtx
	timeout time.Duration
	read    int
	// Err is the client's fault that ended the body early, if any.
	Err error
}

// Open returns the request's body.
func (b Bodies) Open(ctx *fasthttp.RequestCtx) *Reader { return &Reader{ctx: ctx, timeout: b.Timeout} }

func (r *Reader) Read(p []byte) (int, error) {
	stream := r.ctx.RequestBodyStream()
	if stream == nil {
		return 0, io.EOF
	}
	_ = r.ctx.Conn().SetReadDeadline(time.Now().Add(r.timeout))
	n, err := stream.Read(p)
	r.read += n
	arrivedWhole := errors.Is(err, io.EOF) && r.read >= r.ctx.Request.Header.ContentLength()
	if err != nil && !arrivedWhole {
		r.Err = Invalid("the body did not arrive whole")
		r.ctx.SetConnectionClose()
		return n, r.Err
	}
	return n, err
}

// Drain reads what a refused request still sends, within bounds: a client that
// is cut off while it writes sees a network error and not the refusal.
func Drain(ctx *fasthttp.RequestCtx) {
	const most, longest = 256 << 20, 10 * time.Second
	if stream := ctx.RequestBodyStream(); stream != nil && !ctx.Response.ConnectionClose() {
		_ = ctx.Conn().SetReadDeadline(time.Now().Add(longest))
		_, _ = io.CopyN(io.Discard, stream, most)
	}
}

// Invalid is the refusal of a malformed request.
func Invalid(format string, args ...any) *fault.Error {
	return fault.New(http.StatusBadRequest, "bad_request", format, args...)
}

// ReadJSON decodes a body of at most limit bytes, and stops reading where that
// or a list's limit is passed. An empty body leaves into as it is.
func (b Bodies) ReadJSON(ctx *fasthttp.RequestCtx, limit int64, lists Lists, into any) error {
	tooLarge := fault.New(http.StatusRequestEntityTooLarge, "body_too_large",
		"the body is over the limit of %s", humanize.IBytes(uint64(limit)))
	// PowerShell and Notepad write byte-order marks, and UTF-16.
	if int64(ctx.Request.Header.ContentLength()) > 2*limit {
		return tooLarge
	}
	body := transform.NewReader(b.Open(ctx), unicode.BOMOverride(transform.Nop))
	text, err := io.ReadAll(&listCounter{Reader: io.LimitReader(body, limit+1), limits: lists})
	switch {
	case err != nil:
		return err
	case int64(len(text)) > limit:
		return tooLarge
	case len(bytes.TrimSpace(text)) == 0:
		return nil
	case !utf8.Valid(text):
		return Invalid("the body is not UTF-8")
	}
	return Decode(text, into)
}

// Decode explains the mistakes in a body, or in a part of one.
func Decode(text []byte, into any) error {
	err := json.Unmarshal(text, into)
	if e, classified := errors.AsType[*fault.Error](err); classified {
		return e
	}
	if e, mistyped := errors.AsType[*json.UnmarshalTypeError](err); mistyped {
		return Invalid("body/%s must not be this %s", e.Field, e.Value)
	}
	if err != nil {
		return Invalid("the body is not valid JSON: %v", err)
	}
	return nil
}

// WriteJSON answers with a value, which no cache may keep unless a header says otherwise.
func WriteJSON(ctx *fasthttp.RequestCtx, value any) error {
	ctx.SetContentType("application/json; charset=utf-8")
	if len(ctx.Response.Header.Peek("Cache-Control")) == 0 {
		ctx.Response.Header.Add("Cache-Control", "no-store")
	}
	return json.NewEncoder(ctx).Encode(value)
}
