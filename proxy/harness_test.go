package proxy

import (
	"context"
	"errors"
	"image/color"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/valyala/fasthttp"
	"go.uber.org/goleak"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

func TestMain(m *testing.M) {
	// fasthttp's clock sleeps on after a shutdown.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/valyala/fasthttp.updateServerDate.func1"))
}

// site is a proxy over a real folder, cache and renderer, whose work is counted
// and can be held up or made to fail.
type site struct {
	*Proxy
	t      *testing.T
	dir    string
	url    string
	config Config
	cache  cache.Config
	stop   func()

	store                        origin.Store
	requests, downloads, renders atomic.Int64
	afterGet, beforeRender       atomic.Pointer[func() error]
}

func newSite(t *testing.T, adjust ...func(*site)) *site {
	t.Helper()
	s := &site{
		t:     t,
		dir:   t.TempDir(),
		cache: cache.Config{MemoryBytes: 32 << 20, DiskBytes: 256 << 20, Dir: t.TempDir()},
	}
	s.store, _ = origin.Open(s.dir, origin.Options{})
	parser, _ := transform.NewParser(nil, transform.Limits{})
	s.config = Config{
		Origin:       s,
		Renderer:     s,
		Parser:       parser,
		Formats:      []transform.Format{transform.WebP},
		CacheControl: "public, max-age=3600",
		Freshness:    Freshness{time.Hour, time.Hour, 24 * time.Hour, time.Minute},
		Log:          slog.New(slog.DiscardHandler),
		Authorize: func(_ *fasthttp.RequestCtx, r Request) (Request, error) {
			if r.Bucket() == "private" {
				return r, fault.New(http.StatusUnauthorized, "unauthorized", "private")
			}
			return r, nil
		},
	}
	for _, change := range adjust {
		change(s)
	}
	s.put("cat.jpg", testimg.JPEG(t, testimg.Quadrants(400, 200)))
	s.start()
	return s
}

func (s *site) start() {
	var err error
	if s.config.Cache, err = cache.Open(s.cache); err != nil {
		s.t.Fatal(err)
	}
	s.Proxy = New(s.config)
	listener := service.Listen(s.t)
	s.url = "http://" + listener.Addr().String()
	stopServing := serveOn(listener, &fasthttp.Server{Handler: s.Handle, NoDefaultContentType: true})
	s.stop = sync.OnceFunc(func() {
		stopServing()
		s.Close()
		_ = s.config.Cache.Close()
	})
	s.t.Cleanup(s.stop)
}

// serveOn stops by closing the connections, as the server's own Shutdown polls only every 100 ms.
func serveOn(listener net.Listener, server *fasthttp.Server) (stop func()) {
	var running sync.WaitGroup
	serving, cancel := context.WithCancel(context.Background())
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			context.AfterFunc(serving, func() { _ = conn.Close() })
			running.Go(func() { _ = server.ServeConn(conn) })
		}
	})
	return func() {
		_ = listener.Close()
		cancel()
		running.Wait()
	}
}

func (s *site) restart() {
	s.stop()
	s.start()
}

func runHook(hook *atomic.Pointer[func() error]) error {
	if f := hook.Load(); f != nil {
		return (*f)()
	}
	return nil
}

func failWith(hook *atomic.Pointer[func() error], err error) {
	hook.Store(new(func() error { return err }))
}

var errOutage = errors.New("dial tcp 127.0.0.1:1: connection refused")

// holdNext stops the next call of a hook. It returns a wait for that call, and its release.
func holdNext(hook *atomic.Pointer[func() error]) (arrived, release func()) {
	arrival, released := make(chan struct{}), make(chan struct{})
	hook.Store(new(func() error { //nolint:unparam // the type of a hook
		hook.Store(nil)
		close(arrival)
		<-released
		return nil
	}))
	return func() { <-arrival }, func() { close(released) }
}

func (s *site) Get(
	ctx context.Context, bucket, key string, options origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	s.requests.Add(1)
	object, body, err := s.store.Get(ctx, bucket, key, options)
	if failure := runHook(&s.afterGet); failure != nil {
		if err == nil {
			_ = body.Close()
		}
		return object, nil, failure
	}
	if err == nil {
		s.downloads.Add(1)
	}
	return object, body, err
}

func (s *site) Ping(ctx context.Context) error { return s.store.Ping(ctx) }
func (s *site) Version() string                { return "test" }

func (s *site) Render(
	_ context.Context, source *io.SectionReader, o transform.Options, accepted []transform.Format,
) (transform.Result, error) {
	s.renders.Add(1)
	file, _ := io.ReadAll(io.NewSectionReader(source, 0, source.Size()))
	if err := runHook(&s.beforeRender); err != nil {
		return transform.Result{}, err
	}
	return transform.NewRenderer(transform.Config{}).Render(file, o, accepted)
}

func (s *site) put(key string, content []byte) string {
	return service.WriteFile(s.t, s.dir, "photos/"+key, content)
}

func (s *site) paint(c color.NRGBA) string {
	return s.put("flat.png", testimg.PNG(s.t, testimg.Flat(40, 40, c)))
}

func (s *site) get(target string, headers ...string) service.Response {
	s.t.Helper()
	return service.Send(s.t, http.MethodGet, s.url+"/img/photos/"+target, nil, headers...)
}

// getLater sends a request in the background, and returns a wait for its response.
func (s *site) getLater(target string) func() service.Response {
	pending := make(chan service.Response, 1)
	go func() {
		response, _ := service.Try(s.t.Context(), http.MethodGet, s.url+"/img/photos/"+target, nil)
		pending <- response
	}()
	return func() service.Response { return <-pending }
}

func (s *site) expectColour(query string, want color.NRGBA) service.Response {
	s.t.Helper()
	response := s.get("flat.png?" + query)
	testimg.ExpectPixel(s.t, response.Image(s.t), 0, 0, want)
	return response
}

func (s *site) expectWork(requests, downloads, renders int64) {
	s.t.Helper()
	got := [3]int64{s.requests.Load(), s.downloads.Load(), s.renders.Load()}
	if got != [3]int64{requests, downloads, renders} {
		s.t.Errorf("origin requests, downloads and renders are %v, want [%d %d %d]", got, requests, downloads, renders)
	}
}

// age moves what the proxy knows into the past, in place of a wait.
func (s *site) age(by time.Duration) {
	for _, known := range s.sources.known.Where(func(string) bool { return true }) {
		known.mutex.Lock()
		if known.record != nil {
			older := *known.record
			older.Checked = older.Checked.Add(-by)
			known.record = &older
		}
		known.notBefore = known.notBefore.Add(-by)
		known.failed = known.failed.Add(-by)
		known.mutex.Unlock()
	}
}

// awaitRevalidation waits for a revalidation that runs in the background.
func (s *site) awaitRevalidation(key string) {
	_, _, _ = s.sources.fetches.Join("photos/"+key, func() (fetched, error) { return fetched{}, nil }).Wait(nil)
}

const (
	miss      = "refract; fwd=miss"
	memoryHit = "refract; hit; detail=memory"
	diskHit   = "refract; hit; detail=disk"
)
