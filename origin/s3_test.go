package origin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/refract/refract/internal/testkit/service"
)

type simulatedStore struct {
	*service.Simulator
	store *service.MinIO
}

// TestS3 starts one MinIO for all of its parts, as a start takes longer than most of them.
func TestS3(t *testing.T) {
	store := service.StartMinIO(t)
	for name, test := range map[string]func(*testing.T, simulatedStore){
		"only a true missing is missing":               testOnlyATrueMissingIsMissing,
		"busy store is asked again":                    testBusyStoreIsAskedAgain,
		"write whose answer was lost has won":          testWriteWhoseAnswerWasLostHasWon,
		"listing goes on after a failed page":          testListingGoesOnAfterAFailedPage,
		"probe learns whether conditions are enforced": testProbeLearnsWhetherConditionsAreEnforced,
		"ownership": testOwnership,
		"emptied bucket that keeps versions says so":           testEmptiedBucketThatKeepsVersionsSaysSo,
		"paging loses no key whose neighbours share its start": testPagingLosesNoKeyWhoseNeighboursShareItsStart,
	} {
		t.Run(name, func(t *testing.T) {
			s := simulatedStore{service.StartSimulator(t, store), store}
			s.makeBucket(t, "photos")
			test(t, s)
		})
	}
}

// makeBucket makes a bucket that lasts as long as the test.
func (s simulatedStore) makeBucket(t *testing.T, name string) {
	expectIs(t, "making "+name, s.store.Client.MakeBucket(t.Context(), name, minio.MakeBucketOptions{}), nil)
	t.Cleanup(func() {
		force := minio.RemoveBucketOptions{ForceDelete: true}
		expectIs(t, "removing "+name, s.store.Client.RemoveBucketWithOptions(context.Background(), name, force), nil)
	})
}

// open returns a client that has learnt nothing yet.
func (s simulatedStore) open(t *testing.T) *s3 { return open(t, "s3+http://"+s.Address).(*s3) }

func listingError(t *testing.T, w Writable, bucket string) error {
	for _, err := range w.List(t.Context(), bucket, ListOptions{}) {
		if err != nil {
			return err
		}
	}
	return nil
}

// everyCall returns the error of each kind of request.
func everyCall(t *testing.T, w Writable) map[string]error {
	errs := map[string]error{
		"list":   listingError(t, w, "photos"),
		"put":    putText(t, w, "photos", "a", "x"),
		"delete": w.Delete(t.Context(), "photos", "a"),
	}
	_, _, errs["get"] = read(t, w, "photos", "a", GetOptions{})
	_, _, errs["revalidate"] = read(t, w, "photos", "a", GetOptions{UnlessVersion: "1"})
	_, errs["stat"] = w.Stat(t.Context(), "photos", "a")
	_, errs["has bucket"] = w.HasBucket(t.Context(), "photos")
	return errs
}

func testOnlyATrueMissingIsMissing(t *testing.T, simulated simulatedStore) {
	w := simulated.open(t)
	expectIs(t, "put", putText(t, w, "photos", "a", "x"), nil)
	lostService := func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) }
	for _, c := range []struct {
		quirk   service.Quirk
		want    error
		mention string
	}{
		{service.Refusal(400, "ExpiredToken"), ErrBadCredentials, "ExpiredToken"},
		{service.Refusal(400, "AuthorizationHeaderMalformed"), ErrBadCredentials, "photos"},
		{service.Refusal(301, "PermanentRedirect"), ErrBadCredentials, "photos"},
		{service.Refusal(403, "InvalidAccessKeyId"), ErrBadCredentials, "InvalidAccessKeyId"},
		{service.Refusal(403, "AccessDenied"), ErrDenied, "the bucket photos needs s3:"},
		{service.Refusal(501, "NotImplemented"), ErrUnsupported, "photos"},
		{service.Refusal(400, "Unheard"), errRejected, "Unheard"},
		{lostService, errNotS3, "not S3"},
		{func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			w.WriteHeader(http.StatusNotFound)
		}, errNotS3, "not S3"},
		{func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			_, _ = w.Write([]byte("<html>Back soon</html>"))
		}, errNotS3, "not S3"},
	} {
		simulated.Set(c.quirk)
		for call, err := range everyCall(t, w) {
			if !errors.Is(err, c.want) || errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), c.mention) {
				t.Errorf("%s: got %v, want %v", call, err, c.want)
			}
		}
	}
}

func testBusyStoreIsAskedAgain(t *testing.T, simulated simulatedStore) {
	w := simulated.open(t)
	slowDown := service.Refusal(503, "SlowDown")
	simulated.Set(slowDown.On(func(n int64) bool { return n%2 == 1 }))
	for call, err := range everyCall(t, w) {
		expectIs(t, call, IgnoreNotFound(err), nil)
	}
	for _, size := range []int{0, smallBody, 10 * smallBody} {
		content := bytes.Repeat([]byte("0123456789"), size/10)
		stream := struct{ io.Reader }{bytes.NewReader(content)}
		simulated.Set(slowDown.Times(2).When("^PUT"))
		expectIs(t, "a stream", w.Put(t.Context(), "photos", "a", stream, PutOptions{Size: int64(len(content))}), nil)
		expectContent(t, w, "photos", "a", GetOptions{}, string(content))
	}
	simulated.Set(slowDown)
	expectIs(t, "always busy", putText(t, w, "photos", "a", "x"), ErrTryAgain)
}

func testWriteWhoseAnswerWasLostHasWon(t *testing.T, simulated simulatedStore) {
	w := simulated.open(t)
	create := func() error {
		simulated.Set(service.Quirk(service.LosesTheAnswer).Times(1).When("^PUT"))
		return w.Put(t.Context(), "photos", "a", strings.NewReader("x"), PutOptions{Size: 1, IfAbsent: true})
	}
	if enforces, err := w.enforcesConditions(t.Context(), "photos", ""); !enforces {
		t.Fatal(err)
	}
	expectIs(t, "the first", create(), nil)
	expectIs(t, "another, of the same bytes", create(), ErrConflict)
}

func testListingGoesOnAfterAFailedPage(t *testing.T, simulated simulatedStore) {
	var keys, level []string
	for n := range 10 {
		keys = append(keys, fmt.Sprint(n, "/a"), fmt.Sprint(n, "/b"), fmt.Sprint(n, "x"))
		level = append(level, fmt.Sprint(n, "/"), fmt.Sprint(n, "x"))
	}
	for _, key := range keys {
		simulated.store.Put(t, "photos", key, nil)
	}
	shortPages := service.Quirk(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		r.URL.RawQuery += "&max-keys=3"
		next.ServeHTTP(w, r)
	})
	simulated.Set(service.Refusal(500, "InternalError").When("continuation-token"), shortPages.When("list-type"))
	w := simulated.open(t)
	for options, want := range map[ListOptions][]string{{}: keys, {OneLevel: true}: level} {
		if got := listed(t, w, "photos", options); !slices.Equal(got, want) {
			t.Errorf("%+v listed %q", options, got)
		}
	}
}

func testProbeLearnsWhetherConditionsAreEnforced(t *testing.T, simulated simulatedStore) {
	stores := service.Stores()
	stores["half"] = []service.Quirk{service.IgnoresConditions.When("If-Match")}
	stores["never"] = []service.Quirk{service.Refusal(412, "PreconditionFailed").When("If-Match")}
	for name, quirks := range stores {
		simulated.Set(quirks...)
		w := simulated.open(t)
		enforces, err := w.enforcesConditions(t.Context(), "photos", "ours/")
		if err != nil || enforces != (name == "aws" || name == "r2") {
			t.Errorf("%s: got %v, %v", name, enforces, err)
		}
		if left := listed(t, w, "photos", ListOptions{}); left != nil {
			t.Errorf("%s: left %q", name, left)
		}
	}
}

func testOwnership(t *testing.T, simulated simulatedStore) {
	const (
		ours, theirs = "000000000007", "000000000008"
		// A 1, the account in 40 bits, and then zeros, in Base32.
		keyOfOurs = "AKIAQAAAAAADQAAAAAAA"
	)
	simulated.makeBucket(t, "closed")
	simulated.makeBucket(t, "open")
	policy := `{"Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:ListBucket",
		"Resource": "arn:aws:s3:::open"}], "Version": "2012-10-17"}`
	expectIs(t, "policy", simulated.store.Client.SetBucketPolicy(t.Context(), "open", policy), nil)
	denied := service.Refusal(403, "AccessDenied")
	noList, noMake := denied.When(service.ListBuckets), denied.When(service.MakeBucket)
	sts := service.Quirk(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		_, _ = fmt.Fprintf(w, "<R><GetCallerIdentityResult><Account>%s</Account></GetCallerIdentityResult></R>", ours)
	}).When(`GetCallerIdentity.*/sts/aws4_request`)
	withKey, withSTS := "AWS_ACCESS_KEY_ID="+keyOfOurs, "AWS_ENDPOINT_URL_STS=http://"+simulated.Address
	type quirks = []service.Quirk
	for name, c := range map[string]struct {
		bucket, env string
		quirks      quirks
		owns        bool
		err         error
	}{
		"listed":              {"closed", "A=", nil, true, nil},
		"missing":             {"absent", "A=", nil, false, ErrNotFound},
		"not listed":          {"closed", "A=", quirks{service.Unlisted("closed")}, false, nil},
		"out of reach":        {"closed", "A=", quirks{denied}, false, ErrDenied},
		"expired":             {"closed", "A=", quirks{service.Refusal(400, "ExpiredToken")}, false, ErrBadCredentials},
		"no credentials":      {"open", "AWS_ACCESS_KEY_ID=", nil, false, nil},
		"ours by the key":     {"closed", withKey, quirks{noList, service.OwnedBy(ours, "closed")}, true, nil},
		"theirs by the key":   {"closed", withKey, quirks{noList, service.OwnedBy(theirs, "closed")}, false, nil},
		"ours by STS":         {"closed", withSTS, quirks{noList, sts, service.OwnedBy(ours, "closed")}, true, nil},
		"theirs by STS":       {"closed", withSTS, quirks{noList, sts, service.OwnedBy(theirs, "closed")}, false, nil},
		"of an unknown owner": {"closed", "A=", quirks{noList, service.OwnedBy(ours, "closed")}, false, nil},
		"made by us":          {"open", "A=", quirks{noList}, true, nil},
		"open to us alone":    {"closed", "A=", quirks{noList, noMake}, true, nil},
		"open to all":         {"open", "A=", quirks{noList, noMake}, false, nil},
		"made by someone else": {"closed", "A=", quirks{
			noList, service.Refusal(409, "BucketAlreadyExists").When(service.MakeBucket),
		}, false, nil},
	} {
		simulated.Set(c.quirks...)
		setEnv(t, append(slices.Clone(service.Credentials), c.env)...)
		owns, err := openWith(t, "s3+http://"+simulated.Address, Options{}).(*s3).owns(t.Context(), c.bucket, "")
		if owns != c.owns || !errors.Is(err, c.err) {
			t.Errorf("%s: got %v, %v", name, owns, err)
		}
	}
}

func testEmptiedBucketThatKeepsVersionsSaysSo(t *testing.T, simulated simulatedStore) {
	store := simulated.store
	expectIs(t, "versioning", store.Client.EnableVersioning(t.Context(), "photos"), nil)
	w := open(t, "s3+http://"+store.Address).(Writable)
	store.PutWith(t, "photos", "a", nil, minio.PutObjectOptions{})
	for _, hasObjects := range []bool{true, false} {
		err := w.RemoveBucket(t.Context(), "photos")
		if !errors.Is(err, ErrNotEmpty) || strings.Contains(err.Error(), "versions") == hasObjects {
			t.Errorf("got %v", err)
		}
		store.Remove(t, "photos", "a")
	}
}

func testPagingLosesNoKeyWhoseNeighboursShareItsStart(t *testing.T, simulated simulatedStore) {
	w := simulated.open(t)
	keys := []string{"a", "trip/a", "trip/b"}
	for i := range 12 {
		keys = append(keys, fmt.Sprint("a", i), fmt.Sprint("trip-", i), fmt.Sprint("z", i))
	}
	for _, key := range keys {
		expectIs(t, "put", putText(t, w, "photos", key, ""), nil)
	}
	// MinIO waits on a timer before it answers most of these pages, so the listings run side by side.
	var listings sync.WaitGroup
	defer listings.Wait()
	for oneLevel, want := range map[bool]int{false: len(keys), true: len(keys) - 1} {
		for _, size := range []int{1, 2, 7} {
			listings.Go(func() {
				var seen []string
				options := ListOptions{OneLevel: oneLevel, PageSize: size}
				for more := true; more; {
					more = false
					for entry, err := range w.List(t.Context(), "photos", options) {
						expectIs(t, "list", err, nil)
						seen = append(seen, entry.Key)
						if options.After = entry.Key; len(seen)%size == 0 {
							more = entry.More
							break
						}
					}
				}
				if len(seen) != want || !slices.IsSorted(seen) {
					t.Errorf("pages of %d gave %d of %d keys: %v", size, len(seen), want, seen)
				}
			})
		}
	}
}
