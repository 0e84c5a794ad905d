package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
)

var sharedLatency = flag.Duration("shared-latency", 0, "measure requests with a shared cache that is this far away")

// TestFarSharedCache is a benchmark that needs the tests' servers. It logs the times, and judges only the answers.
func TestFarSharedCache(t *testing.T) {
	if *sharedLatency == 0 {
		t.Skip("needs -shared-latency")
	}
	const requests = 21
	store := service.StartMinIO(t, "photos", sharedBucket)
	delay := func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		time.Sleep(*sharedLatency)
		next.ServeHTTP(w, r)
	}
	far := "s3+http://" + service.StartSimulator(t, store, delay).Address
	near := "s3+http://" + store.Address
	photo := corpus.Find(t, "koi-pond.jpg")
	for _, origin := range [][2]string{{"near", near}, {"far", far}} {
		sharing := []string{
			"--shared-cache-bucket", sharedBucket, "--shared-cache-endpoint", far, "--own-buckets", sharedBucket,
		}
		node := func(flags ...string) *server { return startWith(t, defaultsEnv, origin[1], flags...) }
		alone, first, second := node(), node(sharing...), node(sharing...)
		var took [3][]time.Duration
		for n := range requests {
			key := fmt.Sprint(origin[0], n, ".jpg")
			store.Put(t, "photos", key, photo)
			for i, s := range []*server{alone, first, second} {
				started := time.Now()
				response := s.get("photos/" + key + "?width=1280&format=webp")
				took[i] = append(took[i], time.Since(started))
				response.Expect(t, 200, "Cache-Status", []string{miss, miss, sharedHit}[i])
				service.Eventually(t, "the variant is shared", func() bool {
					const written = `refract_shared_cache_operations_total{result="written"}`
					return s != first || s.metric(written) == float64(2*n+2)
				})
			}
		}
		median := func(i int) float64 { return slices.Sorted(slices.Values(took[i]))[requests/2].Seconds() * 1000 }
		t.Logf("origin %s: a miss takes %.0f ms against %.0f without a shared cache (%.2f×); a shared hit %.0f ms",
			origin[0], median(1), median(0), median(1)/median(0), median(2))
		t.Logf("the very first of each took %v, %v and %v", took[1][0], took[0][0], took[2][0])
	}
}
