package graphql

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

const (
	codeBadInput = "BAD_USER_INPUT"
	codeLimit    = "LIMIT_EXCEEDED"
)

var (
	errNotYours = fault.New(http.StatusForbidden, "forbidden",
		"only its owner, or an admin of its organisation, may change this object")
	errAnonymous = fault.New(http.StatusUnauthorized, "unauthorized", "this needs the bearer token of a user")
)

func overLimit(format string, args ...any) *fault.Error {
	return fault.New(http.StatusRequestEntityTooLarge, "limit_exceeded", format, args...)
}

var codes = map[int]string{
	http.StatusUnauthorized:          "UNAUTHENTICATED",
	http.StatusForbidden:             "FORBIDDEN",
	http.StatusNotFound:              "NOT_FOUND",
	http.StatusConflict:              "CONFLICT",
	http.StatusRequestEntityTooLarge: codeLimit,
	http.StatusTooManyRequests:       "RATE_LIMITED",
	http.StatusBadGateway:            "UNAVAILABLE",
	http.StatusServiceUnavailable:    "UNAVAILABLE",
	http.StatusGatewayTimeout:        "UNAVAILABLE",
}

func coded(code, format string, args ...any) *gqlerror.Error {
	return &gqlerror.Error{Message: fmt.Sprintf(format, args...), Extensions: map[string]any{"code": code}}
}

func classify(err error) *fault.Error {
	if errors.Is(err, auth.ErrNoSecret) {
		return fault.New(http.StatusInternalServerError, "no_secret",
			"this server cannot sign URLs, as it has no jwt-secret")
	}
	if errors.Is(err, origin.ErrConflict) {
		return fault.New(http.StatusConflict, "conflict", "another request has changed this meanwhile; try again")
	}
	return routes.Classify(err)
}

// publicError gives the client an error's public text, and the log its cause.
func (a *api) publicError(err error) *gqlerror.Error {
	e := classify(err)
	code, isKnown := codes[e.Status]
	if e.Status >= http.StatusInternalServerError && !errors.Is(err, context.Canceled) {
		a.Log.Error("a GraphQL operation failed", "error", e)
	}
	switch {
	case isKnown:
	case e.Status < http.StatusInternalServerError:
		code = codeBadInput
	default:
		code = "INTERNAL_SERVER_ERROR"
	}
	return coded(code, "%s", e.Message)
}

// present is for errors that come through gqlgen, which has its own for documents and arguments.
func (a *api) present(ctx context.Context, err error) *gqlerror.Error {
	presented := graphql.DefaultErrorPresenter(ctx, err)
	if presented.Extensions["code"] != nil {
		// The parser names the number that it failed to read, which is always 0.
		presented.Message = strings.Replace(presented.Message, "cannot use value 0 as Int", "must be a whole number", 1)
		return presented
	}
	field := graphql.GetFieldContext(ctx)
	// The arguments are set once all of them have been read.
	isOfArguments := field != nil && field.Args == nil && len(field.Field.Arguments) > 0
	public := coded(codeBadInput, "%.300s", presented.Message)
	if presented.Err != nil && !isOfArguments {
		public = a.publicError(presented.Err)
	}
	public.Path, public.Locations = presented.Path, presented.Locations
	return public
}

func recovered(_ context.Context, cause any) error {
	return fault.From(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
}
