package origin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
)

// action is what a request is for, and the right that it needs.
type action struct{ doing, right string }

func reading(bucket string) action {
	const rights = "s3:GetObject, and s3:ListBucket to be told that a key is missing"
	return action{"reading from the bucket " + bucket, rights}
}

func listing(bucket string) action { return action{"listing the bucket " + bucket, "s3:ListBucket"} }

func writing(bucket string) action { return action{"writing to the bucket " + bucket, "s3:PutObject"} }

func deleting(bucket string) action {
	return action{"deleting from the bucket " + bucket, "s3:DeleteObject"}
}

var listingBuckets = action{"listing the buckets", "s3:ListAllMyBuckets"}

// The kinds of failure that no caller outside sees as such.
var (
	// errUnanswered may have taken effect.
	errUnanswered = errors.New("no answer")
	errRejected   = errors.New("the request was not accepted")
	errNotS3      = errors.New("something that is not S3 answered; check the origin's address")
	errNoBucket   = fmt.Errorf("%w: the bucket does not exist", ErrNotFound)
	// No object has such a name, so for a read it is missing.
	errImpossibleName = fmt.Errorf("%w: the origin cannot hold this name", ErrNotFound)
	errNameTaken      = fmt.Errorf("%w: another account has a bucket of this name", ErrConflict)
	errMadeAlready    = fmt.Errorf("%w: the bucket was made before", ErrConflict)
)

// kindOfCode goes before the status: MinIO's 404 is not always about a name, and a 400 can be anything.
var kindOfCode = map[string]error{
	"NoSuchKey":                     ErrNotFound,
	"NotFound":                      ErrNotFound,
	"NoSuchBucket":                  errNoBucket,
	"InvalidBucketName":             errImpossibleName,
	"KeyTooLongError":               errImpossibleName,
	"XMinioInvalidObjectName":       errImpossibleName,
	"XMinioObjectExistsAsDirectory": errImpossibleName,

	"AccessDenied":      ErrDenied,
	"AllAccessDisabled": ErrDenied,

	"AuthorizationHeaderMalformed": ErrBadCredentials,
	"ExpiredToken":                 ErrBadCredentials,
	"InvalidAccessKeyId":           ErrBadCredentials,
	"InvalidRegion":                ErrBadCredentials,
	"InvalidSecurity":              ErrBadCredentials,
	"InvalidToken":                 ErrBadCredentials,
	"InvalidTokenId":               ErrBadCredentials,
	"PermanentRedirect":            ErrBadCredentials,
	"RequestTimeTooSkewed":         ErrBadCredentials,
	"SignatureDoesNotMatch":        ErrBadCredentials,
	"TokenRefreshRequired":         ErrBadCredentials,

	"BucketAlreadyExists":     errNameTaken,
	"BucketNameUnavailable":   errNameTaken,
	"BucketAlreadyOwnedByYou": errMadeAlready,
	"BucketNotEmpty":          ErrNotEmpty,

	"ConditionalRequestConflict": ErrTryAgain,
	"IncompleteBody":             ErrTryAgain,
	"OperationAborted":           ErrTryAgain,
	"RequestTimeout":             ErrTryAgain,

	"NotImplemented": ErrUnsupported,
}

var kindOfStatus = map[int]error{
	// AWS sends a request without credentials for its list of buckets on to its home page.
	http.StatusTemporaryRedirect:   ErrDenied,
	http.StatusBadRequest:          errRejected,
	http.StatusUnauthorized:        ErrBadCredentials,
	http.StatusForbidden:           ErrDenied,
	http.StatusMethodNotAllowed:    ErrUnsupported,
	http.StatusRequestTimeout:      ErrTryAgain,
	http.StatusPreconditionFailed:  ErrConflict,
	http.StatusTooManyRequests:     ErrTryAgain,
	http.StatusInternalServerError: ErrTryAgain,
	http.StatusNotImplemented:      ErrUnsupported,
	http.StatusBadGateway:          ErrTryAgain,
	http.StatusServiceUnavailable:  ErrTryAgain,
	http.StatusGatewayTimeout:      ErrTryAgain,
}

// classify is the one place where the client's errors become ours.
func (a action) classify(ctx context.Context, err error) error {
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	switch {
	case err == nil, errors.Is(err, ErrNotModified):
		return err
	case errors.Is(err, ErrBadCredentials):
		return fmt.Errorf("%s: %w", a.doing, err)
	case !answered && hasTimedOut(ctx):
		return fmt.Errorf("%s: %w", a.doing, unanswered{ErrTimeout})
	case !answered:
		return fmt.Errorf("%s: %w", a.doing, unanswered{err})
	}
	kind := kindOfCode[answer.Code]
	if kind == nil {
		kind = kindOfStatus[answer.StatusCode]
	}
	said := fmt.Sprintf("S3 answered %d %s: %.300s", answer.StatusCode, answer.Code, answer.Message)
	switch {
	case kind == nil:
		return fmt.Errorf("%s: %s", a.doing, said)
	case errors.Is(kind, ErrNotFound), errors.Is(kind, ErrConflict), errors.Is(kind, ErrNotEmpty):
		return kind
	case errors.Is(kind, ErrDenied):
		return fmt.Errorf("%w: %s needs %s (%s)", kind, a.doing, a.right, said)
	case errors.Is(kind, ErrBadCredentials) && answer.Region != "":
		return fmt.Errorf("%s, which is in the region %s: %w (%s)", a.doing, answer.Region, kind, said)
	}
	return fmt.Errorf("%s: %w (%s)", a.doing, kind, said)
}

type unanswered struct{ error }

func (u unanswered) Unwrap() []error { return []error{u.error, errUnanswered} }

func isUnanswered(err error) bool { return errors.Is(err, errUnanswered) }

// isRefusal reports whether a working service will not do this for working credentials.
func isRefusal(err error) bool { return errors.Is(err, ErrDenied) || errors.Is(err, ErrUnsupported) }

// mayRejectOption reports whether a request may succeed without what is optional in it.
func mayRejectOption(err error) bool {
	return errors.Is(err, ErrUnsupported) || errors.Is(err, errRejected)
}

// isUnexplained reports whether a HEAD failed in a way that only a body could
// name: a 400 or 403 may be about the key, the rights, the region or an expired token.
func isUnexplained(err error) bool {
	status := minio.ToErrorResponse(err).StatusCode
	return errors.Is(err, errNotS3) || status >= http.StatusMovedPermanently && status <= http.StatusForbidden
}

// beforeRequest is the key of a func() error in a request's context, which may forbid it.
type beforeRequest struct{}

// onlyS3Answers keeps the pages of a proxy that has lost its service from
// being taken for a missing key, or for a delete that worked.
type onlyS3Answers struct{ http.RoundTripper }

func (t onlyS3Answers) RoundTrip(request *http.Request) (*http.Response, error) {
	if check, isSet := request.Context().Value(beforeRequest{}).(func() error); isSet {
		if err := check(); err != nil {
			return nil, err
		}
	}
	response, err := t.RoundTripper.RoundTrip(request)
	if err != nil || response.Header.Get("X-Amz-Request-Id") != "" {
		return response, err
	}
	mediaType := response.Header.Get("Content-Type")
	switch response.StatusCode {
	case http.StatusOK:
		// A stored page has an ETag.
		isPage := strings.HasPrefix(mediaType, "text/html") && response.ContentLength != 0
		if isPage && response.Header.Get("ETag") == "" {
			_ = response.Body.Close()
			return nil, errNotS3
		}
	case http.StatusNotFound:
		if request.Method != http.MethodHead || !strings.Contains(mediaType, "xml") {
			return withS3Error(response)
		}
	}
	return response, nil
}

func withS3Error(response *http.Response) (*http.Response, error) {
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 8<<10))
	if !bytes.Contains(text, []byte("<Error")) {
		return nil, errNotS3
	}
	read := *response
	read.Body = io.NopCloser(bytes.NewReader(text))
	return &read, nil
}
