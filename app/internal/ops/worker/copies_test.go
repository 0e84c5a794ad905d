package worker

import (
	"bytes"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func (p testPool) copies(event string) int {
	return int(testutil.ToFloat64(p.metrics.Copies.WithLabelValues(event)))
}

func TestRendersThatArriveTogetherShareOneDecode(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]cache.Config{
		"on disk": {DiskBytes: 64 << 20, Dir: t.TempDir()}, "in memory": {MemoryBytes: 64 << 20}, "nowhere": {},
	} {
		t.Run(name, func(t *testing.T) {
			c, _ := cache.Open(config)
			defer c.Close()
			decodeCache := job.NewDecodeCache(c)
			p := startPool(t, func(c *Config) { c.Workers = 3 })
			p.file = testimg.JPEG(t, testimg.Noise(1200, 900, 1))
			check := func(width int) {
				j := p.job(fmt.Sprint("format=jpeg&w=", width))
				info := cache.Info{Label: "b/noise.jpg", Born: time.Now()}
				j.WorkingCopies = decodeCache.Of(info, "1", func(time.Duration) {})
				want, _ := transform.NewRenderer(transform.Config{}).Render(p.file, j.Options, nil)
				if got, err := p.Run(t.Context(), j); err != nil || !bytes.Equal(got.Bytes, want.Bytes) {
					t.Errorf("width %d differs from a render of its own: %v", width, err)
				}
			}
			var together sync.WaitGroup
			for i := range 6 {
				together.Go(func() { check(200 + i) })
			}
			together.Wait()
			if config == (cache.Config{}) {
				return
			}
			// The decode at a quarter has yielded the image at an eighth too.
			check(100)
			if p.copies("made") != 2 || p.copies("used") != 6 {
				t.Errorf("%d copies were made, and %d used", p.copies("made"), p.copies("used"))
			}
			_ = c.Purge(cache.Scope{Label: "b/", Prefix: true})
			if check(100); p.copies("used") != 6 {
				t.Error("a purged copy was used")
			}
		})
	}
}
