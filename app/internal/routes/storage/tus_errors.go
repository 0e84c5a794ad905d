package storage

import (
	"fmt"
	"math"
	"net/http"
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/fault"
)

// errCutShort is a conflict, which is what a client resumes after.
var errCutShort = tusRefusal(http.StatusConflict, "the body did not arrive whole; ask for the offset, and go on")

func tusRefusal(status int, format string, args ...any) error {
	return newRefusal(status, "TusError", "TusError", fmt.Sprintf(format, args...))
}

func overLimit(limit int64) error {
	return tusRefusal(http.StatusRequestEntityTooLarge,
		"Maximum size exceeded: this bucket takes at most %s", humanize.IBytes(uint64(limit)))
}

// answerTusError sends the status that is meant, with the message as plain text, as Supabase does here.
func (a *api) answerTusError(ctx *fasthttp.RequestCtx, e *fault.Error) {
	status := e.Status
	if r, translated := e.JSON.(*refusal); translated {
		status, _ = strconv.Atoi(r.StatusCode)
	}
	isFailure := status >= http.StatusInternalServerError
	if isFailure && status != http.StatusServiceUnavailable {
		a.Log.Error("request failed", "path", string(ctx.URI().PathOriginal()), "status", status, "error", e)
	}
	// On any other status than this, tus-js-client drops what it has sent and starts again.
	if ctx.IsHead() && (isFailure || status == http.StatusTooManyRequests) {
		status = http.StatusLocked
	}
	ctx.SetStatusCode(status)
	ctx.SetContentType("text/plain; charset=utf-8")
	ctx.SetBodyString(e.Message)
	if e.RetryAfter > 0 {
		ctx.Response.Header.Set("Retry-After", strconv.Itoa(int(math.Ceil(e.RetryAfter.Seconds()))))
	}
	if status == http.StatusPreconditionFailed {
		ctx.Response.Header.Set("Tus-Version", tusVersion)
	}
}
