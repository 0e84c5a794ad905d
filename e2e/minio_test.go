package e2e

import (
	"bytes"
	"fmt"
	"image/color"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/notification"

	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func flat(t *testing.T, c color.NRGBA) []byte { return testimg.PNG(t, testimg.Flat(40, 40, c)) }

func (s *server) shows(target string, want color.NRGBA) bool {
	response := s.get(target)
	return response.Status == 200 && testimg.Near(response.Image(s.t).NRGBAAt(0, 0), want)
}

func (s *server) expectColour(target string, want color.NRGBA) {
	s.t.Helper()
	testimg.ExpectPixel(s.t, s.get(target).Image(s.t), 0, 0, want)
}

func TestImageFromMinIO(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos", "secret")
	cat := testimg.OrientedJPEG(t, testimg.Quadrants(1600, 1200), 6)
	store.PutWith(t, "photos", "my cat+1%.jpg", cat, minio.PutObjectOptions{CacheControl: "max-age=77"})
	store.Put(t, "secret", "cat.jpg", cat)
	s := start(t, "s3+http://"+store.Address, "--public", "photos")

	const name = "photos/my%20cat+1%25.jpg"
	for _, status := range []string{miss, memoryHit} {
		response := s.get(name+"?width=400&height=300&resize=cover&rotation=5", "Accept", "image/webp")
		response.Expect(t, 200, "Cache-Status", status, "Content-Type", "image/webp", "Cache-Control", "max-age=77")
		testimg.ExpectQuadrants(t, response.Image(t), 400, 300)
	}
	testimg.ExpectQuadrants(t, s.get(name+"?width=200", "Referer", strings.Repeat("x", 12_000)).Image(t), 200, 150)
	if !bytes.Equal(s.get(name).Expect(t, 200, "Content-Type", "image/jpeg").Body, cat) {
		t.Error("the original differs")
	}
	s.get("photos/absent.jpg?w=1").ExpectError(t, 404, "")
	s.get(name, "Referer", strings.Repeat("x", 40_000)).Expect(t, 431)
	present := s.get("secret/cat.jpg").Expect(t, 401)
	absent := s.get("secret/absent.jpg").Expect(t, 401)
	if !bytes.Equal(present.Body, absent.Body) {
		t.Error("a refusal shows whether the object exists")
	}
	for series, want := range map[string]float64{
		`refract_renders_total{format="webp",path="tuned"}`:   1,
		`refract_renders_total{format="jpeg",path="tuned"}`:   1,
		`refract_origin_requests_total{result="ok"}`:          1,
		`refract_requests_total{cache="memory",status="200"}`: 1,
		`refract_request_duration_seconds_count`:              7,
		`refract_render_duration_seconds_count`:               2,
		`refract_origin_errors_total`:                         0,
		`refract_cache_entries{tier="disk"}`:                  4,
		`refract_cache_evictions_total`:                       0,
	} {
		s.expectMetric(series, want)
	}
	for _, series := range []string{
		"refract_bytes_saved_total",
		"refract_response_bytes_total",
		"refract_libvips_memory_peak_bytes",
		"refract_cache_bytes",
	} {
		if s.metric(series) <= 0 {
			t.Errorf("%s is 0", series)
		}
	}
	for _, route := range []string{"/healthz", "/readyz", "/debug/pprof/"} {
		service.Send(t, http.MethodGet, s.admin+route, nil).Expect(t, 200)
		service.Send(t, http.MethodGet, s.url+route, nil).Expect(t, 404)
	}
}

// Not parallel: the origin must answer within a timeout of a second.
func TestMinIOStoppedSlowedAndCutOff(t *testing.T) {
	store := service.StartMinIO(t, "photos")
	faultProxy := service.StartFaultProxy(t, store.Address)
	noise := testimg.PNG(t, testimg.Noise(500, 500, 1))
	store.Put(t, "photos", "red", flat(t, testimg.Red))
	s := start(t, "s3+http://"+faultProxy.Address, "--origin-timeout", "1s", "--revalidate-after", "0")
	s.expectColour("photos/red?w=10", testimg.Red)

	for fault, status := range map[service.Fault]int{
		service.Refuse:       502,
		service.Stall:        504,
		service.StallMidBody: 504,
		service.CutMidBody:   502,
	} {
		key := fmt.Sprint("noise", fault)
		store.Put(t, "photos", key, noise)
		faultProxy.Inject(fault)
		s.get("photos/"+key+"?w=10").ExpectError(t, status, "origin")
		s.expectColour("photos/red?w=10", testimg.Red)
		faultProxy.InjectTimes(fault, 1)
		if !bytes.Equal(s.get("photos/"+key).Expect(t, 200).Body, noise) {
			t.Errorf("after fault %d the original differs", fault)
		}
		faultProxy.Inject(service.NoFault)
	}

	store.Kill()
	s.Kill()
	s.restart()
	s.get("photos/red?w=10").Expect(t, 200, "Cache-Status", diskHit)
	s.expectColour("photos/red?w=11", testimg.Red)
	s.get("photos/absent?w=10").ExpectError(t, 502, "origin")
	service.Send(t, http.MethodGet, s.admin+"/readyz", nil).Expect(t, 200)
	store.Restart(t)
	s.get("photos/absent?w=10").ExpectError(t, 404, "")
	store.Remove(t, "photos", "red")
	service.Eventually(t, "the deletion shows", func() bool { return s.get("photos/red?w=10").Status == 404 })
}

func TestNotificationsShowAChangeWithoutAPurge(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos")
	const key = "a b+c%20é.png"
	target := "photos/" + query.Escape(key) + "?w=10"
	store.Put(t, "photos", key, flat(t, testimg.Red))
	s := start(t, "s3+http://"+store.Address, "--admin-token", "let-me-in", "--revalidate-after", "1h")
	service.Send(t, http.MethodPost, s.admin+"/notify", []byte("{}")).Expect(t, 401)
	service.Send(t, http.MethodPost, s.admin+"/notify", []byte("{"), "Authorization", "Bearer let-me-in").Expect(t, 400)

	store.Kill()
	store.Env = []string{
		"MINIO_NOTIFY_WEBHOOK_ENABLE_REFRACT=on",
		"MINIO_NOTIFY_WEBHOOK_ENDPOINT_REFRACT=" + s.admin + "/notify",
		"MINIO_NOTIFY_WEBHOOK_AUTH_TOKEN_REFRACT=let-me-in",
	}
	store.Restart(t)
	webhook := notification.NewConfig(notification.NewArn("minio", "sqs", "", "REFRACT", "webhook"))
	webhook.AddEvents(notification.ObjectCreatedAll, notification.ObjectRemovedAll)
	var rules notification.Configuration
	rules.AddQueue(webhook)
	service.Eventually(t, "MinIO takes the rule", func() bool {
		return store.Client.SetBucketNotification(t.Context(), "photos", rules) == nil
	})

	s.expectColour(target, testimg.Red)
	for _, colour := range []color.NRGBA{testimg.Green, testimg.Blue} {
		store.Put(t, "photos", key, flat(t, colour))
		s.report("an overwrite shows", func() bool { return s.shows(target, colour) })
	}
	store.Remove(t, "photos", key)
	s.report("a deletion shows", func() bool { return s.get(target).Status == 404 })
}

func TestPurge(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos")
	keys := []string{"a+b.png", "dir/1.png", "other.png"}
	paint := func(c color.NRGBA) {
		for _, key := range keys {
			store.Put(t, "photos", key, flat(t, c))
		}
	}
	s := start(t, "s3+http://"+store.Address, "--admin-token", "let me in", "--revalidate-after", "1h")
	expect := func(colours ...color.NRGBA) {
		t.Helper()
		for i, key := range keys {
			s.expectColour("photos/"+key+"?w=10", colours[i])
		}
	}
	purge := func(args ...string) {
		t.Helper()
		args = append(args, "--admin-listen", strings.TrimPrefix(s.admin, "http://"))
		if output, status := run(t, []string{"REFRACT_ADMIN_TOKEN=let me in"}, args...); status != 0 {
			t.Fatal(output)
		}
	}
	red, green := testimg.Red, testimg.Green
	paint(red)
	expect(red, red, red)
	paint(green)
	post := func(query, token string) service.Response {
		t.Helper()
		return service.Send(t, http.MethodPost, s.admin+"/purge?"+query, nil, "Authorization", "Bearer "+token)
	}
	post("bucket=photos", "wrong").Expect(t, 401)
	service.Send(t, http.MethodGet, s.admin+"/debug/pprof/heap", nil).Expect(t, 401)
	for _, mistake := range []string{
		"",
		"key=a",
		"bucket=photos&keys=a",
		"bucket=photos&key=",
		"bucket=photos&key=a&prefix=b",
	} {
		post(mistake, "let me in").Expect(t, 400)
	}
	expect(red, red, red)
	purge("purge", "photos/a+b.png")
	expect(green, red, red)
	purge("purge", "photos", "--prefix", "dir/")
	expect(green, green, red)

	store.Kill()
	purge("purge", "photos")
	s.Kill()
	s.restart()
	s.get("photos/other.png?w=10").Expect(t, 502)
	service.Eventually(t, "the files are gone", func() bool { return service.DiskUsage(s.cacheDir+"/entries") == 0 })
	if entries, _ := os.ReadDir(s.cacheDir + "/entries"); len(entries) == 0 {
		t.Error("nothing had been cached")
	}
}
