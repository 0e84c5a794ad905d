package e2e

import (
	"context"
	"fmt"
	"image"
	"image/draw"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestHangingUpFreesTheWorkers(t *testing.T) {
	t.Parallel()
	s := start(t, catFolder(t), "--workers", "2", "--render-timeout", "10m", "--queue-timeout", "10m")
	wanted, hangUp := context.WithCancel(t.Context())
	for width := range 3 {
		address := fmt.Sprintf("%s/img/photos/cat.jpg?width=%d&enlarge=1&format=avif", s.url, 5000+width)
		go func() { _, _ = service.Try(wanted, http.MethodGet, address, nil) }()
	}
	service.Eventually(t, "one runs and two wait", func() bool {
		return s.metric("refract_queue_length") == 2 && s.metric("refract_workers_busy") == 1
	})
	testimg.ExpectQuadrants(t, s.get("photos/cat.jpg?w=100").Image(t), 100, 50)
	hangUp()
	service.Eventually(t, "all three are given up", func() bool {
		return s.metric("refract_abandoned_total") == 3 && s.metric("refract_workers_busy") == 0
	})
}

func TestRateLimitCoversEveryRouteThatCausesWork(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{"homes/alice/r": flat(t, testimg.Red)})
	s := startSecured(t, dir, ownedHomes, "--rate-limit", "0.001", "--trusted-proxies", "127.0.0.1")
	for client, request := range []string{
		"GET /img/homes/alice/missing%d",
		"GET /info/homes/alice/missing%d",
		"GET /embed/homes/alice/missing%d",
		"GET /i/AAAA%04d",
		"GET /a/AAAA%04d/0000000000000000",
		"POST /i/BBBB%04d/view",
		"GET /oembed?url=/i/CCCC%04d",
		"GET /storage/v1/object/info/homes/alice/%d",
		"GET /storage/v1/object/homes/alice/missing%d",
		"POST /storage/v1/object/list/homes?%d",
		"POST /storage/v1/object/homes/alice/%d",
		"GET /storage/v1/bucket?%d",
		"GET /api/overviews/homes/%d",
		"PUT /api/overviews/homes/%d",
		"GET /api/albums?%d",
		"GET /api/images/homes/alice/%d",
		"GET /api/shares/DDDD%04d",
	} {
		method, path, _ := strings.Cut(request, " ")
		from := fmt.Sprint("10.0.0.", client)
		var statuses []int
		for n := 0; n < 200 && (n == 0 || statuses[n-1] != 429); n++ {
			statuses = append(statuses, s.asService(method, fmt.Sprintf(path, n), nil, "X-Forwarded-For", from).Status)
		}
		if statuses[0] == 429 || statuses[len(statuses)-1] != 429 {
			t.Errorf("%s gave %v", request, statuses)
		}
	}
}

func TestBodiesAreBounded(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	many := func(item string) string { return strings.Repeat(item+",", 20_000) + item }
	for _, c := range []struct{ method, path, body, refusal string }{
		{"PUT", "/api/overviews/homes/a", `{"objects":[` + many("{}") + `]}`, "objects can have at most"},
		{"POST", "/storage/v1/object/sign/homes", `{"paths":[` + many(`""`) + `]}`, "paths can have at most"},
		{"DELETE", "/storage/v1/object/homes", `{"prefixes":[` + many(`""`) + `]}`, "prefixes can have at most"},
		{"POST", "/api/albums", `{"add":[` + many("{}") + `]}`, "add can have at most"},
		{"POST", "/api/albums", `{"title":` + strings.Repeat("[", 1000), "nested"},
		{
			"POST", "/storage/v1/object/sign/homes",
			`{"expiresIn":1,"paths":["a"],"transform":{"crop":[` + many("1") + `]}}`, "transform can have at most",
		},
	} {
		expectMentions(t, string(s.asService(c.method, c.path, []byte(c.body)).Expect(t, 400).Body), c.refusal)
	}
	invisible := object{"objects": []object{{"id": 1, "name": strings.Repeat("\u200b", 320_000)}}}
	s.asService(http.MethodPut, "/api/overviews/homes/a", invisible).Expect(t, 200)
}

func TestSavedCropKeepsToTheBucketsBounds(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{"bounded/a": testimg.PNG(t, testimg.Quadrants(400, 400))})
	s := startSecured(t, dir, "buckets: {bounded: {read: authenticated, write: authenticated, widths: [100]}}")
	crop := object{"crop": "crop=0,0,50,50&w=4000"}
	s.as(bearer(alice), http.MethodPatch, "/api/images/bounded/a", crop).ExpectError(t, 403, "widths")
	s.asService(http.MethodPatch, "/api/images/bounded/a", crop).Expect(t, 200)
}

// counted is a library on MinIO that counts the calls to it.
type counted struct {
	*server
	calls atomic.Int64
}

func (c *counted) callsOf(work func()) int64 {
	before := c.calls.Load()
	work()
	return c.calls.Load() - before
}

func startCounted(t *testing.T, sizes ...int) (_ *counted, keys map[int][]string) {
	c := &counted{}
	store := service.StartMinIO(t, "homes")
	simulator := service.StartSimulator(t, store, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		c.calls.Add(1)
		next.ServeHTTP(w, r)
	})
	red := flat(t, testimg.Red)
	var uploads errgroup.Group
	uploads.SetLimit(4)
	keys = map[int][]string{}
	for _, size := range sizes {
		for i := range size {
			key := fmt.Sprintf("alice/%d/%04d", size, i)
			keys[size] = append(keys[size], key)
			uploads.Go(func() error { store.Put(t, "homes", key, red); return nil })
		}
	}
	_ = uploads.Wait()
	c.server = startSecured(t, "s3+http://"+simulator.Address, ownedHomes)
	return c, keys
}

func TestTenTimesTheSizeCostsTenTimesAsMuch(t *testing.T) {
	t.Parallel()
	const small, large, imagesPerPage = 100, 1000, 30
	c, keys := startCounted(t, small, large)
	calls := map[string]map[int]int64{"listing": {}, "page": {}, "page again": {}, "removal": {}}
	for size, keys := range keys {
		calls["listing"][size] = c.callsOf(func() { c.expectPaging(fmt.Sprintf("alice/%d/", size), size) })
		var images []object
		for _, key := range keys {
			images = append(images, inHomes(key))
		}
		a := c.album(http.MethodPost, "", object{"title": "All", "visibility": "public", "add": images})
		calls["page"][size] = c.callsOf(func() { c.visit(a.Share.URL).Expect(t, 200) })
		calls["page again"][size] = c.callsOf(func() { c.visit(a.Share.URL).Expect(t, 200) })
		pages := (size + imagesPerPage - 1) / imagesPerPage
		lastPage := string(c.visit(fmt.Sprint(a.Share.URL, "?page=", pages)).Expect(t, 200).Body)
		expectMentions(t, lastPage, fmt.Sprintf(`"%04d"`, size-1))
		calls["removal"][size] = c.callsOf(func() {
			c.asService(http.MethodDelete, "/storage/v1/object/homes", object{"prefixes": keys}).Expect(t, 200)
		})
		if emptied := c.album(http.MethodGet, a.ID, nil); len(emptied.Images) > 0 || emptied.Revision > a.Revision+5 {
			t.Errorf("the album was written %d times", emptied.Revision-a.Revision)
		}
	}
	t.Log(calls)
	// What the server reads in the background falls into the counts.
	const spare = 10
	for job, growth := range map[string]int64{"listing": 10, "page": 1, "removal": 10} {
		if calls[job][large] > growth*calls[job][small]+spare {
			t.Errorf("the calls for a %s are %v", job, calls[job])
		}
	}
	if calls["page again"][large] > spare {
		t.Errorf("a second visit made %d calls", calls["page again"][large])
	}
}

func (s *server) expectPaging(prefix string, size int) {
	request := object{"prefix": prefix, "with_delimiter": true, "limit": 50}
	seen := map[string]bool{}
	for more := true; more; {
		var page struct {
			Objects    []struct{ Name string }
			HasNext    bool
			NextCursor string
		}
		s.asService(http.MethodPost, "/storage/v1/object/list-v2/homes", request).Expect(s.t, 200).JSON(s.t, &page)
		for _, o := range page.Objects {
			seen[o.Name] = true
		}
		more, request["cursor"] = page.HasNext, page.NextCursor
	}
	if len(seen) != size {
		s.t.Errorf("the pages hold %d of %d objects", len(seen), size)
	}
}

func TestTrimThatEnlargesTheRenderIsAdmittedAgain(t *testing.T) {
	t.Parallel()
	bar := testimg.Flat(1000, 1000, white)
	draw.Draw(bar, image.Rect(400, 100, 450, 850), image.NewUniform(testimg.Red), image.Point{}, draw.Src)
	s := start(t, folderWith(t, map[string][]byte{"photos/bar": testimg.PNG(t, bar)}), "--render-memory", "100MiB")
	s.get("photos/bar?trim=true&width=1000&enlarge=true&format=png").ExpectError(t, 413, "render-memory")
	s.expectColour("photos/bar?trim=true&width=250&enlarge=true&format=png", testimg.Red)
}
