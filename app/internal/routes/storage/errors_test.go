package storage

import (
	"errors"
	"testing"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

func TestErrorsInSupabasesWords(t *testing.T) {
	const outage = "the origin could not be read; the server's log has the reason"
	const noSecret = "this server cannot sign URLs, as it has no jwt-secret"
	coded := func(status int, code string) error { return fault.New(status, code, "why") }
	ofTransform := func(kind transform.Kind) error { return &transform.Error{Kind: kind, Message: "why"} }
	noKey := refusal{400, "404", "NoSuchKey", "not_found", "Object not found"}
	for _, c := range []struct {
		err  error
		want refusal
	}{
		{origin.ErrNotFound, noKey},
		{access.Forbidden(), noKey},
		{coded(401, access.CodeNoToken), refusal{400, "404", "NoSuchBucket", "Bucket not found", "Bucket not found"}},
		{coded(401, access.CodeBadToken), refusal{400, "400", "InvalidJWT", "InvalidJWT", "why"}},
		{coded(403, access.CodeWrongToken), refusal{400, "400", "InvalidSignature", "InvalidSignature", "why"}},
		{coded(403, access.CodeRestricted), refusal{400, "403", "AccessDenied", "Unauthorized", "why"}},
		{coded(400, "bad_key"), refusal{400, "400", "InvalidKey", "InvalidKey", "Invalid key: a//b (why)"}},
		{coded(429, "slow_down"), refusal{429, "429", "InvalidRequest", "slow_down", "why"}},
		{auth.ErrNoSecret, refusal{400, "400", "InvalidRequest", "Error", noSecret}},
		{ofTransform(transform.BadParameter), refusal{400, "400", "InvalidRequest", "Error", "why"}},
		{ofTransform(transform.NotAnImage), refusal{400, "400", "InvalidRequest", "InvalidRequest", "why"}},
		{errors.New("a private detail"), refusal{502, "502", "InternalError", "origin_error", outage}},
		{notEmpty("why"), refusal{400, "409", "ResourceNotEmpty", "ResourceNotEmpty", "why"}},
	} {
		e := fault.From((&call{key: "a//b"}).refuse(c.err))
		if got, translated := e.JSON.(*refusal); !translated || *got != c.want || e.Status != c.want.status {
			t.Errorf("%v gave %d with %#v, want %#v", c.err, e.Status, e.JSON, c.want)
		}
	}
}

func TestTranslationKeepsTheCauseAndTheTimeToRetry(t *testing.T) {
	cause := errors.New("for the log")
	e := fault.From(new(call).refuse(fault.Overloaded("busy").Because(cause)))
	if e.Status != 503 || e.RetryAfter != time.Second || !errors.Is(e, cause) {
		t.Errorf("got %#v", e)
	}
}
