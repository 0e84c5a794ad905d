package storage

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// refusal is Supabase's error. Nearly all go out as HTTP 400, with the status
// that is meant in the body.
type refusal struct {
	status     int
	StatusCode string `json:"statusCode"`
	Code       string `json:"code"`
	Name       string `json:"error"`
	Message    string `json:"message"`
}

func (r *refusal) Error() string { return r.Message }

func newRefusal(meant int, code, name, message string) *refusal {
	return &refusal{http.StatusBadRequest, strconv.Itoa(meant), code, name, message}
}

var (
	errNoKey    = newRefusal(http.StatusNotFound, "NoSuchKey", "not_found", "Object not found")
	errNoBucket = newRefusal(http.StatusNotFound, "NoSuchBucket", "Bucket not found", "Bucket not found")
	errTooLarge = newRefusal(http.StatusRequestEntityTooLarge, "EntityTooLarge", "Payload too large",
		"The object exceeded the maximum allowed size")
	errPolicy = denied("the bucket's policy does not allow this")
	errRole   = &refusal{
		status:     http.StatusForbidden,
		StatusCode: "403",
		Code:       "AccessDenied",
		Name:       "Unauthorized",
		Message:    "Access denied: the role must be " + auth.ServiceRole,
	}
)

func duplicate(code string) error {
	return newRefusal(http.StatusConflict, code, "Duplicate", "The resource already exists")
}

func notEmpty(message string) error {
	return newRefusal(http.StatusConflict, "ResourceNotEmpty", "ResourceNotEmpty", message)
}

func badType(message string) error {
	return newRefusal(http.StatusUnsupportedMediaType, "InvalidMimeType", "invalid_mime_type", message)
}

func denied(reason string) error {
	return newRefusal(http.StatusForbidden, "AccessDenied", "Unauthorized", reason)
}

func invalid(format string, args ...any) error {
	return newRefusal(http.StatusBadRequest, "InvalidRequest", "Error", fmt.Sprintf(format, args...))
}

// refuse translates any error into Supabase's form, keeping its cause for the log.
func (c *call) refuse(err error) error {
	e := routes.Classify(err)
	r, translated := errors.AsType[*refusal](err)
	if !translated {
		r = c.translate(err, e)
	}
	return &fault.Error{
		Status:     r.status,
		Code:       r.Code,
		Message:    r.Message,
		RetryAfter: e.RetryAfter,
		Cause:      e.Cause,
		JSON:       r,
	}
}

func (c *call) translate(err error, e *fault.Error) *refusal {
	plain := func(code string) *refusal { return newRefusal(http.StatusBadRequest, code, code, e.Message) }
	switch {
	case errors.Is(err, origin.ErrInvalidName), e.Code == "bad_key":
		message := fmt.Sprintf("Invalid key: %.200s (%s)", c.key, e.Message)
		return newRefusal(http.StatusBadRequest, "InvalidKey", "InvalidKey", message)
	case errors.Is(err, auth.ErrNoSecret):
		const message = "this server cannot sign URLs, as it has no jwt-secret"
		return newRefusal(http.StatusBadRequest, "InvalidRequest", "Error", message)
	case e.Code == uploads.CodeRefused:
		return newRefusal(e.Status, "TusError", "TusError", e.Message)
	case e.Status == http.StatusNotFound, e.Code == access.CodeForbidden:
		return errNoKey
	case e.Code == access.CodeNoToken:
		return errNoBucket
	case e.Code == access.CodeBadToken:
		return plain("InvalidJWT")
	case e.Code == access.CodeWrongToken:
		return plain("InvalidSignature")
	case e.Code == access.CodeRestricted:
		return newRefusal(http.StatusForbidden, "AccessDenied", "Unauthorized", e.Message)
	case e.Status >= http.StatusInternalServerError:
		return &refusal{e.Status, strconv.Itoa(e.Status), "InternalError", e.Code, e.Message}
	case e.Status == http.StatusTooManyRequests, e.Status == http.StatusPreconditionFailed:
		return &refusal{e.Status, strconv.Itoa(e.Status), "InvalidRequest", e.Code, e.Message}
	case e.Code == string(transform.BadParameter), e.Code == "bad_request":
		return newRefusal(http.StatusBadRequest, "InvalidRequest", "Error", e.Message)
	}
	return plain("InvalidRequest")
}
