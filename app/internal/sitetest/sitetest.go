// Package sitetest runs route groups inside a test's own process: over a folder
// origin, with a renderer in place of the workers, and without a socket.
package sitetest

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/valyala/fasthttp"
	"github.com/valyala/fasthttp/fasthttputil"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Base is the address of every site. Only a site's own client reaches it.
const Base = "http://site.test"

// Renderer is a [proxy.Renderer] without a worker.
type Renderer struct{ *transform.Renderer }

// Render implements [proxy.Renderer].
func (r Renderer) Render(
	_ context.Context, source *io.SectionReader, o transform.Options, accepted []transform.Format,
) (transform.Result, error) {
	file, err := io.ReadAll(source)
	if err != nil {
		return transform.Result{}, err
	}
	return r.Renderer.Render(file, o, accepted)
}

// Site is a running site. It ends with its test.
type Site struct {
	Client *http.Client
	t      *testing.T
	dir    string
	keys   *auth.Keys
}

// Load reads a settings file for an empty folder origin, and fails the test on a mistake.
func Load(t *testing.T, settings string, parts ...config.Part) *config.Config {
	t.Helper()
	file := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(settings))
	args := []string{"--config", file, "--origin", t.TempDir(), "--cache-dir", t.TempDir(), "--jwt-secret", "secret"}
	c, err := config.Load(args, func(string) string { return "" }, parts)
	must(t, err)
	return c
}

// New mounts groups on a site that has the given settings file.
func New(t *testing.T, settings string, groups ...routes.Group) *Site {
	t.Helper()
	c := Load(t, settings, routes.Parts(groups)...)
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	set, err := origins.Open(c.Origins)
	must(t, err)
	memory, err := cache.Open(cache.Config{MemoryBytes: 16 << 20})
	must(t, err)
	guard, err := c.Guard(t.Context(), c.Keys, log)
	must(t, err)
	renderer := Renderer{transform.NewRenderer(c.Transform())}
	wiring := c.Proxy(log)
	wiring.Origin, wiring.Cache, wiring.Renderer = set, memory, renderer
	wiring.Parser, wiring.Authorize = guard.Parser, guard.Authorize
	p := proxy.New(wiring)

	var (
		mounted    routes.Mounted
		background sync.WaitGroup
	)
	announce := func(change changes.Change) error {
		if change.Kind == changes.Deleted {
			change.Kind = changes.Written
		}
		mounted.OnChange(change)
		p.Invalidate(change.Bucket, change.Key)
		return nil
	}
	system := records.Store{Bucket: set.System, Locks: &locks.Locks{OriginEnforces: set.EnforcesConditions}}
	mounted = routes.Mount(routes.Site{
		Settings: c.RouteSettings, Proxy: routes.NewProxy(p), Renderer: renderer, Guard: guard,
		Linker:   &links.Linker{Guard: guard, Life: c.EmbedTokenLife},
		Announce: announce, Origins: set, Objects: objects.NewStore(set, system, announce), System: system, Log: log,
		Background: func(work func(context.Context)) { background.Go(func() { work(t.Context()) }) },
	}, groups...)

	listener := fasthttputil.NewInmemoryListener()
	server := &fasthttp.Server{Handler: p.Handle, StreamRequestBody: true, DisablePreParseMultipartForm: true}
	background.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() {
		_ = listener.Close()
		background.Wait()
		p.Close()
		_ = memory.Close()
	})
	dial := func(context.Context, string, string) (net.Conn, error) { return listener.Dial() }
	client := &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	return &Site{client, t, c.Origins.Main, guard.Keys}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Put stores an object, named "bucket/key", directly in the origin.
func (s *Site) Put(object string, content []byte) { service.WriteFile(s.t, s.dir, object, content) }

// Token returns a principal's bearer token. The role is "authenticated" unless it is given.
func (s *Site) Token(who auth.Principal) string {
	who.Role = cmp.Or(who.Role, "authenticated")
	token, err := s.keys.MintBearer(who, time.Hour)
	must(s.t, err)
	return token
}

// Send makes a request to a path, or to a URL of the site. The zero principal sends no token.
func (s *Site) Send(who auth.Principal, method, target, body string) (status int, answer []byte) {
	s.t.Helper()
	url := Base + strings.TrimPrefix(target, Base)
	request, err := http.NewRequestWithContext(s.t.Context(), method, url, strings.NewReader(body))
	must(s.t, err)
	if who != (auth.Principal{}) {
		request.Header.Set("Authorization", "Bearer "+s.Token(who))
	}
	response, err := s.Client.Do(request)
	must(s.t, err)
	defer func() { _ = response.Body.Close() }()
	answer, err = io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode, answer
}

// OK is [Site.Send] for a request that must succeed.
func (s *Site) OK(who auth.Principal, method, target, body string) []byte {
	s.t.Helper()
	status, answer := s.Send(who, method, target, body)
	if status != http.StatusOK {
		s.t.Fatalf("%s %s gave %d: %s", method, target, status, answer)
	}
	return answer
}

// JSON is [Site.OK] that decodes the answer.
func (s *Site) JSON(who auth.Principal, method, target, body string, into any) {
	s.t.Helper()
	must(s.t, json.Unmarshal(s.OK(who, method, target, body), into))
}
