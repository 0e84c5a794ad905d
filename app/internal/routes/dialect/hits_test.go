package dialect

import (
	"testing"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/sitetest"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// BenchmarkMemoryHit reports the time of each dialect's hit, over a socket, as a multiple of that of /img.
func BenchmarkMemoryHit(b *testing.B) {
	g, c, _ := load(b, settings)
	dir := b.TempDir()
	for _, name := range []string{"photos/cat.jpg", "vault/photos/cat.jpg", "site/cat.jpg"} {
		service.WriteFile(b, dir, name, testimg.JPEG(b, testimg.Noise(300, 200, 1)))
	}
	guard := &access.Guard{Public: c.Public, Keys: &auth.Keys{}}
	guard.Parser, _ = c.Parser()
	store, _ := origin.Open(dir, origin.Options{})
	memory, _ := cache.Open(cache.Config{MemoryBytes: 32 << 20})
	p := proxy.New(proxy.Config{
		Origin: store, Cache: memory, Parser: guard.Parser, Authorize: guard.Authorize,
		Renderer:  sitetest.Renderer{Renderer: transform.NewRenderer(transform.Config{})},
		Freshness: proxy.Freshness{RevalidateAfter: time.Hour},
	})
	defer p.Close()
	g.Mount(routes.Site{
		Proxy: routes.NewProxy(p), Guard: guard, Settings: routes.Settings{Limits: c.Limits},
	})
	listener := service.Listen(b)
	go func() { _ = fasthttp.Serve(listener, p.Handle) }()
	client := fasthttp.HostClient{Addr: listener.Addr().String(), DisablePathNormalizing: true}
	timeOf := func(url string) time.Duration {
		var request fasthttp.Request
		var response fasthttp.Response
		request.SetRequestURI(url)
		started := time.Now()
		for range 50 {
			if err := client.Do(&request, &response); err != nil || response.StatusCode() != 200 {
				b.Fatalf("%s: %v %s", url, err, response.Body())
			}
		}
		return time.Since(started)
	}
	for name, urls := range map[string][2]string{
		"imgproxy": {
			"http://a/signed/qtZJ1S_y5WFUzhXMnwk7oBVtWEX--5BaByZEtITWnbE/rs:fill:300:200/plain/s3://photos/cat.jpg",
			"http://a/img/photos/cat.jpg?w=300&h=200&format=origin&metadata=copyright",
		},
		"imgix": {
			"http://signed.example.test/photos/cat.jpg?w=300&auto=format%2Ccompress&s=767e91c6d66603933ebb56e3be69b8a8",
			"http://a/img/photos/cat.jpg?w=300&enlarge=1&q=45",
		},
		"next": {"http://a/_next/image?url=%2Fcat.jpg&w=256&q=75", "http://a/img/site/cat.jpg?w=256&q=75"},
	} {
		b.Run(name, func(b *testing.B) {
			timeOf(urls[0])
			timeOf(urls[1])
			var theirs, ours time.Duration
			for b.Loop() {
				theirs += timeOf(urls[0])
				ours += timeOf(urls[1])
			}
			b.ReportMetric(theirs.Seconds()/ours.Seconds(), "×-img")
		})
	}
}
