package e2e

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const secret = "a-test-secret-of-at-least-32-characters"

// startSecured serves with a secret and the given config file, and no bucket public by flag.
func startSecured(t *testing.T, origin, config string, flags ...string) *server {
	t.Helper()
	return start(t, origin, secured(t, config, flags...)...)
}

func secured(t *testing.T, config string, flags ...string) []string {
	path := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(config))
	return append([]string{"--public=", "--jwt-secret", secret, "--config", path}, flags...)
}

func forEachOrigin(t *testing.T, test func(t *testing.T, origin string)) {
	t.Run("folder", func(t *testing.T) { test(t, t.TempDir()) })
	t.Run("minio", func(t *testing.T) { test(t, "s3+http://"+service.StartMinIO(t).Address) })
}

// as sends a request to any route with a bearer token, unless that is empty. A
// body that is not bytes goes as JSON.
func (s *server) as(token, method, path string, body any, headers ...string) service.Response {
	s.t.Helper()
	raw, isRaw := body.([]byte)
	if body != nil && !isRaw {
		raw, _ = json.Marshal(body)
	}
	if token != "" {
		headers = append(headers, "Authorization", "Bearer "+token)
	}
	return service.Send(s.t, method, s.url+path, raw, headers...)
}

type object = map[string]any

func (s *server) asService(method, path string, body any, headers ...string) service.Response {
	s.t.Helper()
	return s.as(bearer(serviceRole), method, path, body, headers...)
}

func (s *server) makeBucket(name string, public bool) {
	s.t.Helper()
	s.asService(http.MethodPost, "/storage/v1/bucket", object{"name": name, "public": public}).Expect(s.t, 200)
}

func (s *server) upload(name string, content []byte) {
	s.t.Helper()
	headers := []string{"Content-Type", http.DetectContentType(content), "Cache-Control", "max-age=86400"}
	s.asService(http.MethodPut, "/storage/v1/object/"+name, content, headers...).Expect(s.t, 200)
}

// runNode runs a file of JavaScript tests against the server.
func (s *server) runNode(file string, env ...string) {
	s.t.Helper()
	if _, err := os.Stat("../node_modules"); err != nil && os.Getenv("REFRACT_TEST_TOOLS") == "" {
		s.t.Skip("needs the npm packages, which make test installs")
	}
	env = append(env,
		"REFRACT_URL="+s.url,
		"REFRACT_ADMIN_URL="+s.admin,
		"SERVICE_KEY="+bearer(serviceRole),
		"USER_KEY="+bearer(alice),
		"CHROMIUM="+os.Getenv("CHROMIUM"),
		"SCREENSHOTS="+os.Getenv("SCREENSHOTS"),
		"REFRACT_TEST_DATA="+os.Getenv("REFRACT_TEST_DATA"))
	node := service.Start(s.t, env, service.Tool(s.t, "node"), "--test-reporter=spec", filepath.Join("js", file))
	status := node.AwaitEnd(s.t)
	if status != 0 || !strings.Contains(node.Log(), "fail 0") || strings.Contains(node.Log(), "pass 0") {
		s.t.Errorf("%s ended with status %d", file, status)
	}
}

func TestSupabaseClient(t *testing.T) {
	t.Parallel()
	t.Run("folder", func(t *testing.T) { runSupabaseClient(t, t.TempDir()) })
	service.ForEachS3(t, func(t *testing.T, address string) { runSupabaseClient(t, "s3+http://"+address) })
}

func runSupabaseClient(t *testing.T, origin string) {
	t.Parallel()
	const (
		config         = "buckets:\n  homes: {read: owner, list: owner, write: owner, delete: owner}"
		publishableKey = "sb_publishable_of_this_test"
		secretKey      = "sb_secret_of_this_test"
	)
	s := startSecured(t, origin, config, "--publishable-keys", publishableKey, "--secret-keys", secretKey)
	s.runNode("supabase.test.js", "PUBLISHABLE_KEY="+publishableKey, "SECRET_KEY="+secretKey)
}

func expectRefusal(t *testing.T, r service.Response, code string) {
	t.Helper()
	var refusal struct{ StatusCode, Code, Error, Message string }
	r.Expect(t, 400).JSON(t, &refusal)
	if refusal.Code != code || refusal.StatusCode == "" || refusal.Error == "" || refusal.Message == "" {
		t.Errorf("%s: got %s, want %s", r.URL, r.Body, code)
	}
}

func TestBrokenUploadLeavesTheOldObject(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startSecured(t, origin, "", "--max-upload-bytes", "40MiB")
		s.makeBucket("photos", true)
		s.upload("photos/a", []byte("old"))
		part := strings.Repeat("x", 100_000)
		for _, request := range []string{
			"Content-Length: 200000\r\n\r\n" + part,
			"Transfer-Encoding: chunked\r\n\r\n186a0\r\n" + part + "\r\n",
			"Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 100055\r\n\r\n" +
				"--b\r\nContent-Disposition: form-data; name=\"\"\r\nA: bc\r\n\r\n" + part,
		} {
			conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
			if err != nil {
				t.Fatal(err)
			}
			const layout = "PUT /storage/v1/object/photos/a HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer %s\r\n%s"
			fmt.Fprintf(conn, layout, bearer(serviceRole), request)
			_ = conn.(*net.TCPConn).CloseWrite()
			answer, _ := io.ReadAll(conn)
			_ = conn.Close()
			expectMentions(t, string(answer), "400 Bad Request")
		}
		oversized := make([]byte, 40<<20+1)
		expectRefusal(t, s.asService(http.MethodPut, "/storage/v1/object/photos/a", oversized), "EntityTooLarge")
		if got := s.get("photos/a").Expect(t, 200).Body; string(got) != "old" {
			t.Errorf("the object is now %.20q", got)
		}

		large := bytes.Repeat([]byte("0123456789"), 4<<20)
		before := s.metric("go_memstats_heap_sys_bytes")
		s.upload("photos/large", large)
		grown := s.metric("go_memstats_heap_sys_bytes") - before
		if grown > float64(len(large))/2 || !bytes.Equal(s.get("photos/large").Body, large) {
			t.Errorf("the large upload differs, or grew the heap by %.0f", grown)
		}
	})
}

func TestFailedMoveKeepsTheObject(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t)
	faultProxy := service.StartFaultProxy(t, store.Address)
	s := startSecured(t, "s3+http://"+faultProxy.Address, "")
	s.makeBucket("photos", true)
	content := testimg.Noise(500, 500, 1).Pix
	s.upload("photos/from", content)
	faultProxy.Inject(service.CutMidBody)
	move := object{"bucketId": "photos", "sourceKey": "from", "destinationKey": "to"}
	s.asService(http.MethodPost, "/storage/v1/object/move", move).Expect(t, 502)
	faultProxy.Inject(service.NoFault)
	s.get("photos/to").Expect(t, 404)
	if !bytes.Equal(s.get("photos/from").Body, content) {
		t.Error("the source is lost")
	}
}

func TestPresetsAreRenderedAfterAnUpload(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), "buckets:\n  photos:\n    render-on-upload: [avatar, detail]")
	s.makeBucket("photos", true)
	s.upload("photos/a.png", testimg.PNG(t, testimg.Quadrants(400, 400)))
	service.Eventually(t, "both are rendered", func() bool { return s.metric("refract_renders_total") == 2 })
	// A render is counted just before it is stored.
	const avatar = "photos/a.png?preset=avatar"
	service.Eventually(t, "it is cached", func() bool { return s.get(avatar).Header.Get("Cache-Status") == memoryHit })
	testimg.ExpectQuadrants(t, s.get(avatar).Image(t), 100, 100)
	s.get("photos/a.png?preset=detail", "Accept", "image/webp").Expect(t, 200)
	s.expectMetric("refract_renders_total", 2)
}

func TestPublicSettingOutlastsARestartInAnOutage(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t)
	s := startSecured(t, "s3+http://"+store.Address, "")
	for _, bucket := range []string{"open", "closed"} {
		s.makeBucket(bucket, true)
		s.upload(bucket+"/red", flat(t, testimg.Red))
		s.expectColour(bucket+"/red?w=10", testimg.Red)
	}
	s.asService(http.MethodPut, "/storage/v1/bucket/closed", object{"public": false}).Expect(t, 200)
	s.get("closed/red?w=10").Expect(t, 401)
	store.Kill()
	s.Kill()
	s.restart()
	s.expectColour("open/red?w=10", testimg.Red)
	s.get("closed/red?w=10").Expect(t, 401)
}

func TestEmptyingFindsKeysThatMinIOHides(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t)
	s := startSecured(t, "s3+http://"+store.Address, "")
	s.makeBucket("photos", true)
	store.Put(t, "photos", "marker/", nil)
	keys := []string{"p/q/r", "p/q", "p"}
	for _, key := range keys {
		s.upload("photos/"+key, []byte(key))
	}
	s.asService(http.MethodPost, "/storage/v1/bucket/photos/empty", nil).Expect(t, 200)
	for _, key := range keys {
		s.get("photos/"+key).Expect(t, 404)
	}
	s.asService(http.MethodDelete, "/storage/v1/bucket/photos", nil).Expect(t, 200)
}

func TestContinueComesAfterTheChecks(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), "", "--max-upload-bytes", "1MiB")
	limits := object{"name": "photos", "allowed_mime_types": []string{"text/*"}}
	s.asService(http.MethodPost, "/storage/v1/bucket", limits).Expect(t, 200)
	const text, form = "text/plain", "multipart/form-data; boundary=b"
	for _, c := range []struct {
		who               user
		name, contentType string
		length            int
		refusal           string
	}{
		{alice, "photos/a", text, 5, "AccessDenied"},
		{serviceRole, "absent/a", text, 5, "NoSuchBucket"},
		{serviceRole, "photos/a", text, 1<<20 + 1, "EntityTooLarge"},
		{serviceRole, "photos/a", form, 10 << 20, "EntityTooLarge"},
		{serviceRole, "photos/a", "video/mp4", 5, "InvalidMimeType"},
		{serviceRole, "photos/a", text, 5, ""},
		{serviceRole, "photos/a", text, 5, "KeyAlreadyExists"},
	} {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		const layout = "POST %s HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\n" +
			"Content-Length: %d\r\nExpect: 100-continue\r\nConnection: close\r\n\r\n"
		fmt.Fprintf(conn, layout, objects+c.name, bearer(c.who), c.contentType, c.length)
		answer := bufio.NewReader(conn)
		first, _ := answer.ReadString('\n')
		if continues := strings.Contains(first, "100 Continue"); continues != (c.refusal == "") {
			t.Fatalf("%+v: got %q", c, first)
		} else if continues {
			fmt.Fprint(conn, "hello")
		}
		rest, _ := io.ReadAll(answer)
		_ = conn.Close()
		expectMentions(t, string(rest), cmp.Or(c.refusal, "200 OK"))
	}
	if got := s.asService(http.MethodGet, objects+"photos/a", nil).Body; string(got) != "hello" {
		t.Errorf("stored %q", got)
	}
	s.expectMetric(`refract_requests_total{cache="none",status="400"}`, 6)
}
