package e2e

import (
	"fmt"
	"image/color"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const (
	sharedBucket = "refract-variants"
	sharedHit    = "refract; hit; detail=shared"
	// changedImage is the image that the tests of changes look at.
	changedImage = "photos/a.png?w=10"
)

// fleet is nodes that never revalidate by themselves, so a change can only have come through Redis.
type fleet struct {
	t     *testing.T
	store *service.MinIO
	redis *service.Redis
	nodes []*server
}

func startFleet(t *testing.T, nodes int) *fleet {
	f := &fleet{t: t, store: service.StartMinIO(t), redis: service.StartRedis(t)}
	for range nodes {
		f.add(f.redis.Address)
	}
	f.nodes[0].makeBucket("photos", true)
	service.Eventually(t, "the shared bucket has its rule", func() bool {
		rules, err := f.store.Client.GetBucketLifecycle(t.Context(), sharedBucket)
		if err != nil || len(rules.Rules) != 1 {
			return false
		}
		rule := rules.Rules[0]
		return rule.Expiration.Days == 30 && rule.RuleFilter.Prefix == "refract-v1/"
	})
	f.onAll("the bucket is public", func(s *server) bool { return s.get("photos/absent").Status == 404 })
	return f
}

func (f *fleet) add(redis string, flags ...string) *server {
	flags = append(flags,
		"--redis", "redis://"+redis,
		"--shared-cache-bucket", sharedBucket,
		// On a busy machine even loopback can look far, and the tests count renders.
		"--shared-cache-wait", "1s",
		"--revalidate-after", "1h",
		"--workers", "1")
	s := startSecured(f.t, "s3+http://"+f.store.Address, "", flags...)
	s.awaitRedis(1)
	f.nodes = append(f.nodes, s)
	return s
}

func (s *server) awaitRedis(connected float64) {
	s.t.Helper()
	service.Eventually(s.t, fmt.Sprint("connected is ", connected), func() bool {
		return s.metric("refract_redis_connected") == connected
	})
}

func (f *fleet) onAll(what string, holds func(*server) bool) {
	f.t.Helper()
	lags := func(s *server) bool { return !holds(s) }
	f.nodes[0].report(what+" on every node", func() bool { return !slices.ContainsFunc(f.nodes, lags) })
}

func (f *fleet) allShow(what string, colour color.NRGBA) {
	f.t.Helper()
	f.onAll(what, func(s *server) bool { return s.shows(changedImage, colour) })
}

func (f *fleet) total(series string) (sum float64) {
	for _, s := range f.nodes {
		sum += s.metric(series)
	}
	return sum
}

func (f *fleet) sharedNames() (names []string) {
	everything := minio.ListObjectsOptions{Recursive: true}
	for blob := range f.store.Client.ListObjects(f.t.Context(), sharedBucket, everything) {
		names = append(names, blob.Key)
	}
	return names
}

func (f *fleet) awaitShared(blobs int) {
	f.t.Helper()
	service.Eventually(f.t, fmt.Sprint("the shared cache has ", blobs, " blobs"), func() bool {
		return len(f.sharedNames()) == blobs
	})
}

func (s *server) purge(query string) {
	s.t.Helper()
	service.Send(s.t, http.MethodPost, s.admin+"/purge?"+query, nil).Expect(s.t, 200)
}

// Not parallel: a shared cache that takes over a second to answer counts as a miss.
func TestFleetSharesVariants(t *testing.T) {
	f := startFleet(t, 2)
	first, second := f.nodes[0], f.nodes[1]
	cat := testimg.JPEG(t, testimg.Quadrants(800, 600))
	keys := []string{"cat.jpg", "cat.jpg2", "2026/" + strings.Repeat("é", 100) + ".jpg"}
	for _, key := range keys {
		f.store.Put(t, "photos", key, cat)
		first.get("photos/"+key+"?width=200").Expect(t, 200, "Cache-Status", miss)
	}
	// Each has its source's record beside it.
	f.awaitShared(6)

	f.store.PutWith(t, "photos", "cat.jpg", cat, minio.PutObjectOptions{CacheControl: "max-age=77"})
	for _, status := range []string{sharedHit, memoryHit} {
		response := second.get("photos/cat.jpg?width=200")
		response.Expect(t, 200, "Cache-Status", status, "Content-Type", "image/jpeg", "Cache-Control", "max-age=77")
		testimg.ExpectQuadrants(t, response.Image(t), 200, 150)
	}
	second.expectMetric("refract_renders_total", 0)
	// That byte came with the headers that confirmed the version.
	second.expectMetric("refract_origin_bytes_total", 1)
	otherSize := second.get("photos/cat.jpg?width=100").Expect(t, 200, "Cache-Status", miss)
	testimg.ExpectQuadrants(t, otherSize.Image(t), 100, 75)
	f.awaitShared(7)

	open := f.add(f.redis.Address, "--public", "*")
	blob := sharedBucket + "/" + f.sharedNames()[0]
	for _, route := range []string{"/img/", "/storage/v1/object/", "/storage/v1/object/public/"} {
		if status := open.asService(http.MethodGet, route+blob, nil).Status; status/100 != 4 {
			t.Errorf("%s serves the shared cache with a %d", route, status)
		}
	}

	first.purge("bucket=photos&key=cat.jpg")
	f.awaitShared(4)
	first.purge("bucket=photos&prefix=2026/")
	f.awaitShared(2)
	for _, name := range f.sharedNames() {
		f.store.Put(t, sharedBucket, name, []byte("damaged"))
	}
	afterDamage := second.get("photos/cat.jpg2?width=200").Expect(t, 200, "Cache-Status", miss)
	testimg.ExpectQuadrants(t, afterDamage.Image(t), 200, 150)
}

func TestSharedCacheThatIsDownCostsOnlyRenders(t *testing.T) {
	t.Parallel()
	s := start(t, folderWith(t, map[string][]byte{"photos/red": flat(t, testimg.Red)}),
		"--shared-cache-bucket", sharedBucket, "--shared-cache-endpoint", "s3+http://"+service.FreeAddress(t))
	s.expectColour("photos/red?w=10", testimg.Red)
	service.Eventually(t, "the failure is counted", func() bool {
		return s.metric(`refract_shared_cache_operations_total{result="error"}`) > 0
	})
	service.Send(t, http.MethodPost, s.admin+"/purge?bucket=photos", nil).Expect(t, 500)
}

func TestChangesReachEveryNode(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 3)
	f.onAll("it is missing", func(s *server) bool { return s.get(changedImage).Status == 404 })
	f.nodes[0].upload("photos/a.png", flat(t, testimg.Red))
	f.allShow("an upload shows", testimg.Red)
	f.nodes[1].upload("photos/a.png", flat(t, testimg.Green))
	f.allShow("an overwrite shows", testimg.Green)

	f.store.Put(t, "photos", "a.png", flat(t, testimg.Blue))
	f.allShow("a direct write to the store is unseen", testimg.Green)
	f.nodes[2].purge("bucket=photos&key=a.png")
	f.allShow("a purge holds", testimg.Blue)

	f.nodes[1].asService(http.MethodPut, "/storage/v1/bucket/photos", object{"public": false}).Expect(t, 200)
	f.onAll("the bucket is private", func(s *server) bool { return s.get(changedImage).Status == 401 })
}

func TestFleetOutlivesRedis(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	faultProxy := service.StartFaultProxy(t, f.redis.Address)
	near := f.nodes[0]
	far := f.add(faultProxy.Address)
	near.upload("photos/a.png", flat(t, testimg.Red))
	f.allShow("an upload shows", testimg.Red)
	whileCutOff := func(do func()) {
		faultProxy.Inject(service.Refuse)
		far.awaitRedis(0)
		do()
		faultProxy.Inject(service.NoFault)
	}

	whileCutOff(func() {
		near.upload("photos/a.png", flat(t, testimg.Green))
		far.expectColour(changedImage, testimg.Red)
	})
	f.allShow("a node that was cut off has caught up", testimg.Green)
	far.expectMetric("refract_redis_gaps_total", 0)

	whileCutOff(func() {
		near.upload("photos/a.png", flat(t, testimg.Blue))
		near.asService(http.MethodPut, "/storage/v1/bucket/photos", object{"public": true}).Expect(t, 200)
		service.Eventually(t, "both changes are sent", func() bool {
			return near.metric(`refract_redis_changes_total{direction="sent"}`) == 5
		})
		f.redis.Client.XTrimMaxLen(t.Context(), "refract:changes", 1)
	})
	f.allShow("a node that cannot catch up has revalidated", testimg.Blue)
	far.expectMetric("refract_redis_gaps_total", 1)

	f.redis.Kill()
	near.awaitRedis(0)
	near.upload("photos/a.png", flat(t, testimg.Yellow))
	near.expectColour(changedImage, testimg.Yellow)
	far.expectColour(changedImage, testimg.Blue)
	f.redis.Restart(t)
	f.allShow("a write during an outage shows", testimg.Yellow)

	// A node that was stopped must still apply the purge, although the content is the same.
	service.Eventually(t, "nothing is unsent", func() bool { return near.metric("refract_redis_unsent_changes") == 0 })
	far.Kill()
	near.purge("bucket=photos")
	far.restart()
	service.Eventually(t, "the purge is carried out", func() bool { return far.metric("refract_purges_total") == 1 })
}

// Not parallel: a shared cache that takes over a second to answer counts as a miss.
func TestFleetSharesAnUpgrade(t *testing.T) {
	f := startFleet(t, 1)
	first := f.add(f.redis.Address, "--upgrade-formats", "avif")
	second := f.add(f.redis.Address, "--upgrade-formats", "avif")
	f.store.Put(t, "photos", "a.jpg", testimg.JPEG(t, testimg.Draw(600, 400, func(x, y int) color.NRGBA {
		return color.NRGBA{uint8(x * y / 300), uint8(x / 3), uint8(y / 2), 255}
	})))
	ask := func(s *server) service.Response {
		return s.get("photos/a.jpg?width=500", "Accept", "image/avif,image/webp")
	}
	webp := ask(first).Expect(t, 200, "Content-Type", "image/webp")
	service.Eventually(t, "it is upgraded", func() bool {
		return ask(first).Header.Get("Content-Type") == "image/avif"
	})
	f.awaitShared(3)

	avif := ask(second).Expect(t, 200, "Content-Type", "image/avif", "Cache-Status", sharedHit)
	second.expectMetric("refract_upgrade_bytes_saved_total", float64(len(webp.Body)-len(avif.Body)))
	second.expectMetric("refract_upgrades_total", 0)
	first.purge("bucket=photos&key=a.jpg")
	f.awaitShared(0)
	service.Eventually(t, "it is purged", func() bool { return second.metric("refract_purges_total") == 1 })
	ask(second).Expect(t, 200, "Content-Type", "image/webp", "Cache-Status", miss)
}
