// Package fault is the error that a client is told about.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"syscall"
	"time"

	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// Error keeps what a client may see apart from what is logged.
type Error struct {
	Status int
	// Code and Message go to the client, so they hold no path, host or stack.
	Code, Message string
	RetryAfter    time.Duration
	Cause         error
	// JSON, if set, is sent in place of the usual body.
	JSON any
}

// New returns an error with a formatted message.
func New(status int, code, format string, args ...any) *Error {
	return &Error{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

// Because returns a copy with a cause for the log.
func (e Error) Because(cause error) *Error {
	e.Cause = cause
	return &e
}

func (e *Error) Error() string {
	if e.Cause == nil {
		return e.Message
	}
	return e.Message + ": " + e.Cause.Error()
}

func (e *Error) Unwrap() error { return e.Cause }

// Body returns what is sent as JSON.
func (e *Error) Body() any {
	if e.JSON != nil {
		return e.JSON
	}
	return map[string]map[string]string{"error": {"code": e.Code, "message": e.Message}}
}

// Overloaded is the answer when work is shed.
func Overloaded(format string, args ...any) *Error {
	e := New(http.StatusServiceUnavailable, "overloaded", format, args...)
	e.RetryAfter = time.Second
	return e
}

// NotFound is the answer for a missing object.
func NotFound() *Error { return New(http.StatusNotFound, "not_found", "no such object") }

// FromOrigin classifies an error of an origin, which by default is an outage.
func FromOrigin(err error) *Error {
	if e, classified := errors.AsType[*Error](err); classified {
		return e
	}
	switch {
	case errors.Is(err, origin.ErrNotFound):
		return NotFound()
	case errors.Is(err, origin.ErrInvalidName):
		return New(http.StatusBadRequest, "bad_key", "%v", err)
	case errors.Is(err, origin.ErrTimeout):
		const message = "the origin did not answer in time (origin-timeout)"
		return New(http.StatusGatewayTimeout, "origin_timeout", message).Because(err)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return New(http.StatusInsufficientStorage, "origin_full", "the origin's disk is full").Because(err)
	}
	e := New(http.StatusBadGateway, "origin_error", "%s; the server's log has the reason", originFailure(err))
	if errors.Is(err, origin.ErrTryAgain) {
		e.RetryAfter = time.Second
	}
	return e.Because(err)
}

func originFailure(err error) string {
	switch {
	case errors.Is(err, origin.ErrDenied):
		return "the origin denies this server a right that this needs"
	case errors.Is(err, origin.ErrBadCredentials):
		return "the origin does not take this server's credentials"
	case errors.Is(err, origin.ErrTryAgain):
		return "the origin is busy, and asks to be tried again"
	case errors.Is(err, origin.ErrUnsupported):
		return "the origin does not support this"
	}
	return "the origin could not be read"
}

var transformStatus = map[transform.Kind]int{
	transform.BadParameter:   http.StatusBadRequest,
	transform.OutputTooLarge: http.StatusBadRequest,
	transform.SourceTooLarge: http.StatusRequestEntityTooLarge,
	transform.NotAnImage:     http.StatusUnsupportedMediaType,
	transform.Unsupported:    http.StatusUnsupportedMediaType,
	transform.Damaged:        http.StatusUnprocessableEntity,
}

// From classifies any error, which by default is a fault of the server.
func From(err error) *Error {
	if e, classified := errors.AsType[*Error](err); classified {
		return e
	}
	if e, refused := errors.AsType[*transform.Error](err); refused && transformStatus[e.Kind] != 0 {
		return &Error{Status: transformStatus[e.Kind], Code: string(e.Kind), Message: e.Message, Cause: e}
	}
	const message = "the server failed; its log has the reason"
	return New(http.StatusInternalServerError, "internal_error", message).Because(err)
}

// The codes of renders that took their worker with them.
const (
	RenderCrashed = "render_crashed"
	RenderTimeout = "render_timeout"
)
