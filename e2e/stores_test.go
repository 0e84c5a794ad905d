package e2e

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// minimalPolicies returns the IAM policies that the manual gives.
func minimalPolicies(t *testing.T) (reading, writing string) {
	page, _ := os.ReadFile("../docs/origins.md")
	blocks := regexp.MustCompile("(?s)```json\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	if len(blocks) != 2 {
		t.Fatalf("the page has %d policies", len(blocks))
	}
	return blocks[0][1], blocks[1][1]
}

func TestMinimalPolicyForReading(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos", "other")
	store.Put(t, "photos", "a.png", flat(t, testimg.Red))
	policy, _ := minimalPolicies(t)
	s := startWith(t, store.Limited(t, policy), "s3+http://"+store.Address, secured(t, "", "--public", "photos")...)
	s.expectColour("photos/a.png?w=10", testimg.Red)
	s.get("photos/absent").Expect(t, 404)
	s.get("other/a.png").Expect(t, 401)
	s.asService(http.MethodGet, "/storage/v1/bucket/photos", nil).Expect(t, 200)
	if got := s.names(http.MethodGet, "bucket"); got != "photos" {
		t.Errorf("the buckets are %q", got)
	}
	s.asService(http.MethodPut, objects+"photos/b", []byte("b")).Expect(t, 502)
	s.asService(http.MethodDelete, objects+"photos", object{"prefixes": []string{"a.png"}}).Expect(t, 502)
	s.awaitLog("writing to the bucket photos needs s3:PutObject")
	s.awaitLog("deleting from the bucket photos needs s3:DeleteObject")
}

func TestMinimalPolicyForWriting(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos", "other")
	_, policy := minimalPolicies(t)
	env, location := store.Limited(t, policy), "s3+http://"+store.Address
	flags := secured(t, "buckets: {photos: {write: owner}}", "--system-bucket", "photos/.refract",
		"--shared-cache-bucket", "photos/.variants", "--shared-cache-days", "0")
	s := startWith(t, env, location, flags...)
	s.awaitLog("enforces conditional writes")
	s.upload("photos/a.png", flat(t, testimg.Red))
	s.asService(http.MethodPut, "/storage/v1/bucket/photos", object{"public": true}).Expect(t, 200)
	s.as(bearer(alice), http.MethodPost, "/api/albums", object{"title": "Ours"}).Expect(t, 200)
	s.transfer("move", "photos/a.png", "photos/b.png").Expect(t, 200)
	s.expectColour("photos/b.png?w=10", testimg.Red)
	second := startWith(t, env, location, flags...)
	width := 10
	service.Eventually(t, "a variant is shared", func() bool {
		width++
		s.get(fmt.Sprint("photos/b.png?w=", width))
		return second.get(fmt.Sprint("photos/b.png?w=", width-1)).Header.Get("Cache-Status") == sharedHit
	})

	const record = "photos/.refract/buckets/photos.json"
	s.get(record).Expect(t, 404)
	expectRefusal(t, s.asService(http.MethodPut, objects+record, []byte("{}")), "InvalidKey")
	expectRefusal(t, s.transfer("copy", record, "photos/stolen"), "NoSuchKey")
	expectRefusal(t, s.asService(http.MethodDelete, objects+record, nil), "NoSuchKey")
	if got := s.names(http.MethodPost, "object/list/photos"); got != "b.png" {
		t.Errorf("the bucket shows %q", got)
	}
	s.asService(http.MethodPost, "/storage/v1/bucket/photos/empty", nil).Expect(t, 200)
	expectMentions(t, string(s.asService(http.MethodGet, "/storage/v1/bucket/photos", nil).Body), `"public":true`)
	s.asService(http.MethodPost, "/storage/v1/bucket", object{"name": "new"}).Expect(t, 502)
	s.awaitLog("s3:CreateBucket")

	report, status := run(t, s.env, append([]string{"doctor"}, flags...)...)
	expectMentions(t, report, "ok    system bucket", "ok    shared cache", "ok    writes", "listed, read and written")
	if status != 0 {
		t.Error(report)
	}
}

func TestOtherAccountsBucketsAreNotTrusted(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos", "refract-system", sharedBucket)
	store.Put(t, "photos", "a.png", flat(t, testimg.Red))
	const record = `{"version": 1, "data": {"name": "photos", "public": true}}`
	store.Put(t, "refract-system", "buckets/photos.json", []byte(record))
	var touched atomic.Bool
	note := service.Quirk(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		touched.Store(true)
		next.ServeHTTP(w, r)
	}).When(`^\w+ /refract-[a-z]+/(\w|\.|\?lifecycle)`)
	simulator := service.StartSimulator(t, store, note,
		service.Unlisted("refract-system"), service.Unlisted(sharedBucket))
	location := "s3+http://" + simulator.Address
	s := startSecured(t, location, "", "--shared-cache-bucket", sharedBucket)
	s.get("photos/a.png").Expect(t, 401)
	s.upload("photos/b.png", flat(t, testimg.Blue))
	testimg.ExpectPixel(t, s.asService(http.MethodGet, "/img/photos/b.png?w=9", nil).Image(t), 0, 0, testimg.Blue)
	s.as(bearer(alice), http.MethodPost, "/api/albums", object{"title": "Ours"}).ExpectError(t, 501, "system-bucket")
	s.awaitLog("the system-bucket refract-system is not shown to be yours")
	s.awaitLog("the shared-cache-bucket " + sharedBucket + " is not shown to be yours")
	if touched.Load() {
		t.Error("an object of another account's bucket was read or written")
	}
	startSecured(t, location, "", "--own-buckets", "refract-system").expectColour("photos/a.png", testimg.Red)

	// Credentials that may not list buckets go on with the system bucket that they had.
	simulator.Set(service.Refusal(403, "AccessDenied").When(service.ListBuckets + "|" + service.MakeBucket))
	s = startSecured(t, location, "buckets: {photos: {}}")
	s.expectColour("photos/a.png", testimg.Red)
	if got := s.names(http.MethodGet, "bucket"); got != "photos" {
		t.Errorf("the buckets are %q", got)
	}
}

func TestExpiredCredentialsDeleteNothingAndSaySo(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t)
	simulator := service.StartSimulator(t, store)
	s := startSecured(t, "s3+http://"+simulator.Address, "")
	s.makeBucket("photos", true)
	s.upload("photos/a.png", flat(t, testimg.Red))
	s.expectColour("photos/a.png", testimg.Red)
	simulator.Set(service.Refusal(400, "ExpiredToken"))
	refusal := s.asService(http.MethodDelete, objects+"photos", object{"prefixes": []string{"a.png"}})
	expectMentions(t, string(refusal.Expect(t, 502).Body), "credentials")
	s.asService(http.MethodPost, objects+"list/photos", nil).Expect(t, 502)
	s.awaitLog("ExpiredToken")
	startWith(t, nil, "s3+http://"+store.Address).awaitLog("there are no S3 credentials")
}

// race runs a request through each node at once, and returns how many succeeded.
func race(nodes []*server, send func(n int, s *server) service.Response) (winners int) {
	statuses := make([]int, 2*len(nodes))
	var group sync.WaitGroup
	for n := range statuses {
		group.Go(func() { statuses[n] = send(n, nodes[n%len(nodes)]).Status })
	}
	group.Wait()
	return len(slices.DeleteFunc(statuses, func(status int) bool { return status != 200 }))
}

func TestNodesLockInRedisWhereTheStoreIgnoresConditions(t *testing.T) {
	t.Parallel()
	store, redis := service.StartMinIO(t), service.StartRedis(t)
	location := "s3+http://" + service.StartSimulator(t, store, service.Stores()["garage"]...).Address
	startSecured(t, location, "").awaitLog("several nodes need --redis")
	var nodes []*server
	for range 3 {
		nodes = append(nodes, startSecured(t, location, "", "--redis", "redis://"+redis.Address, "--workers", "1"))
	}
	first := nodes[0]
	first.awaitLog("nodes take locks in Redis")
	first.makeBucket("photos", true)
	var album struct{ ID string }
	first.asService(http.MethodPost, "/api/albums", object{"title": "Ours"}).Expect(t, 200).JSON(t, &album)
	const rounds = 5
	for round := range rounds {
		key := fmt.Sprint("photos/", round)
		created := race(nodes, func(n int, s *server) service.Response {
			return s.asService(http.MethodPost, objects+key, []byte(fmt.Sprint(n)))
		})
		moved := race(nodes, func(n int, s *server) service.Response {
			return s.transfer("move", key, fmt.Sprint(key, "-moved-by-", n))
		})
		if created != 1 || moved != 1 {
			t.Errorf("%d creates and %d moves won", created, moved)
		}
	}
	added := race(nodes, func(n int, s *server) service.Response {
		s.upload(fmt.Sprint("photos/added-", n), flat(t, testimg.Red))
		image := object{"bucket": "photos", "key": fmt.Sprint("added-", n)}
		return s.asService(http.MethodPatch, "/api/albums/"+album.ID, object{"add": []object{image}})
	})
	shown := first.asService(http.MethodGet, "/api/albums/"+album.ID, nil).Body
	for n := range 6 {
		expectMentions(t, string(shown), fmt.Sprint("added-", n))
	}
	if got := len(strings.Fields(first.names(http.MethodPost, "object/list/photos"))); got != rounds+added {
		t.Errorf("there are %d objects", got)
	}
	redis.Kill()
	first.asService(http.MethodPut, objects+"photos/late", []byte("a")).Expect(t, 503, "Retry-After", "1")
}

func TestDoctorSeesEachStoresDifference(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos", "versioned", "taken")
	if err := store.Client.EnableVersioning(t.Context(), "versioned"); err != nil {
		t.Fatal(err)
	}
	simulator := service.StartSimulator(t, store)
	readOnly, oneBucket := minimalPolicies(t)
	direct := "--origin=s3+http://" + store.Address
	blocked := "--origin=" + folderWith(t, map[string][]byte{"refract-system": nil, "photos/a": nil})
	root := service.Credentials
	type quirks = []service.Quirk
	for _, c := range []struct {
		quirks       quirks
		env          []string
		flag         string
		result, hint string
	}{
		{service.Stores()["r2"], root, "--studio", "warn  listings", "metadata"},
		{service.Stores()["b2"], root, "--studio", "warn  writes", "--redis"},
		{service.Stores()["garage"], root, "--studio", "warn  writes", "--redis"},
		{quirks{service.Unlisted("taken")}, root, "--system-bucket=taken", "FAIL  system", "--own-buckets"},
		{quirks{service.Unlisted("taken")}, root, "--shared-cache-bucket=taken", "FAIL  shared", "yours"},
		{quirks{service.Refusal(400, "ExpiredToken")}, root, "--studio", "FAIL  origin", "ExpiredToken"},
		{quirks{service.Refusal(503, "SlowDown").Times(1)}, root, "--studio", "warn  origin", "repeated"},
		{nil, root, "--public=versioned", "warn  buckets", "old versions"},
		{nil, nil, direct, "FAIL  buckets", "warn  credentials"},
		{nil, store.Limited(t, oneBucket), direct, "FAIL  system", "BUCKET/PREFIX"},
		{nil, store.Limited(t, readOnly), direct, "FAIL  buckets", "s3:PutObject"},
		{nil, nil, blocked, "FAIL  system", "files/refract-system"},
	} {
		simulator.Set(c.quirks...)
		const config = "buckets: {photos: {write: owner}}"
		flags := secured(t, config, "--origin=s3+http://"+simulator.Address, "--cache-disk=0", c.flag)
		report, status := run(t, c.env, append([]string{"doctor"}, flags...)...)
		expectMentions(t, report, c.result, c.hint)
		if fails := strings.HasPrefix(c.result, "FAIL"); fails != (status == 1) {
			t.Errorf("status %d:\n%s", status, report)
		}
	}
	buckets, _ := store.Client.ListBuckets(t.Context())
	for left := range store.Client.ListObjectsIter(t.Context(), "photos", minio.ListObjectsOptions{}) {
		t.Errorf("doctor left %s", left.Key)
	}
	if len(buckets) != 3 {
		t.Errorf("doctor left %v", buckets)
	}
}
