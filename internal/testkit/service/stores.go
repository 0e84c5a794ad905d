package service

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Patterns for [Quirk.When].
const (
	ConditionalPut = `^PUT .*\nIf-(None-)?Match:`
	ListBuckets    = `^GET /\n`
	MakeBucket     = `^PUT /[^/?]+/?\n`
)

// IgnoresConditions writes whether or not they hold.
var IgnoresConditions = Quirk(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
	r.Header.Del("If-Match")
	r.Header.Del("If-None-Match")
	next.ServeHTTP(w, r)
}).When(ConditionalPut)

// ListsNoMetadata ignores a listing's request for metadata.
func ListsNoMetadata(w http.ResponseWriter, r *http.Request, next http.Handler) {
	r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "&metadata=true", "", 1)
	next.ServeHTTP(w, r)
}

// LosesTheAnswer carries a request out, and hangs up.
func LosesTheAnswer(_ http.ResponseWriter, r *http.Request, next http.Handler) {
	next.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

// OwnedBy simulates AWS's check of a bucket's owner.
func OwnedBy(account, bucket string) Quirk {
	return Quirk(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if expected := r.Header.Get("X-Amz-Expected-Bucket-Owner"); expected != "" && expected != account {
			Refusal(http.StatusForbidden, "AccessDenied")(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	}).When(`^\w+ /` + bucket + `[/?]`)
}

// Unlisted leaves a bucket out of the account's list, as if it were another's.
func Unlisted(bucket string) Quirk {
	entry := regexp.MustCompile(`<Bucket><Name>` + bucket + `</Name>.*?</Bucket>`)
	return Quirk(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		answer := httptest.NewRecorder()
		next.ServeHTTP(answer, r)
		w.WriteHeader(answer.Code)
		_, _ = w.Write(entry.ReplaceAll(answer.Body.Bytes(), nil))
	}).When(ListBuckets)
}

// Stores returns how each store differs from MinIO, by its documentation and its users' reports.
func Stores() map[string][]Quirk {
	notImplemented := Refusal(http.StatusNotImplemented, "NotImplemented")
	every := func(nth int64) func(int64) bool { return func(n int64) bool { return n%nth == 0 } }
	return map[string][]Quirk{
		"aws": {
			ListsNoMetadata,
			Refusal(http.StatusServiceUnavailable, "SlowDown").On(every(29)),
			Refusal(http.StatusConflict, "ConditionalRequestConflict").On(every(7)).When(ConditionalPut),
		},
		"r2":     {notImplemented.When(`metadata=true|Expected-Bucket-Owner`)},
		"b2":     {ListsNoMetadata, notImplemented.When(ConditionalPut)},
		"garage": {ListsNoMetadata, IgnoresConditions},
		"google": {Refusal(http.StatusBadRequest, "InvalidArgument").When(`metadata=true`), IgnoresConditions},
	}
}

// ForEachS3 runs a test on an empty MinIO, on one for each store that it can
// simulate, and on SeaweedFS if REFRACT_TEST_SEAWEEDFS is set.
func ForEachS3(t *testing.T, test func(t *testing.T, address string)) {
	t.Run("minio", func(t *testing.T) { test(t, StartMinIO(t).Address) })
	stores := Stores()
	for _, name := range slices.Sorted(maps.Keys(stores)) {
		t.Run(name, func(t *testing.T) { test(t, StartSimulator(t, StartMinIO(t), stores[name]...).Address) })
	}
	if os.Getenv("REFRACT_TEST_SEAWEEDFS") != "" {
		t.Run("seaweedfs", func(t *testing.T) { test(t, startSeaweedFS(t)) })
	}
}
