package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"image/color"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sys/unix"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const objects = "/storage/v1/object/"

func (s *server) names(method, path string) string {
	s.t.Helper()
	var rows []struct{ Name string }
	s.asService(method, "/storage/v1/"+path, nil).Expect(s.t, 200).JSON(s.t, &rows)
	var names []string
	for _, row := range rows {
		names = append(names, row.Name)
	}
	return strings.Join(names, " ")
}

func (s *server) transfer(verb, from, to string) service.Response {
	s.t.Helper()
	bucket, key, _ := strings.Cut(from, "/")
	toBucket, toKey, _ := strings.Cut(to, "/")
	body := object{"bucketId": bucket, "sourceKey": key, "destinationBucket": toBucket, "destinationKey": toKey}
	return s.asService(http.MethodPost, objects+verb, body)
}

func startSite(t *testing.T, colour color.NRGBA) *httptest.Server {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/assets/a.png" || r.Header.Get("X-Key") != "a secret" {
			http.NotFound(w, r)
			return
		}
		_ = http.NewResponseController(w).Flush() // so that there is no length
		_, _ = w.Write(flat(t, colour))
	}))
	t.Cleanup(site.Close)
	return site
}

// Not parallel: the origin must answer within a timeout of a second.
func TestBucketsWithOriginsOfTheirOwn(t *testing.T) {
	store := service.StartMinIO(t, "media")
	store.Put(t, "media", "2019/a.png", flat(t, testimg.Green))
	store.Put(t, "media", "2019-secret.png", flat(t, testimg.Red))
	faultProxy := service.StartFaultProxy(t, store.Address)
	main := folderWith(t, map[string][]byte{"photos/a.png": flat(t, testimg.Red), "scans/a.png": flat(t, testimg.Red)})
	scans := folderWith(t, map[string][]byte{"a.png": flat(t, testimg.Yellow)})
	config := fmt.Sprintf(`buckets:
  "*": {read: anyone}
  archive: {origin: "s3+http://%s/media/2019", credentials-env: ARCHIVE}
  site: {origin: "%s/assets", headers: {X-Key: a secret}}
  scans: {origin: %s}`, faultProxy.Address, startSite(t, testimg.Blue).URL, scans)
	env := []string{"ARCHIVE_ACCESS_KEY_ID=" + service.AccessKey, "ARCHIVE_SECRET_ACCESS_KEY=" + service.SecretKey}
	s := startWith(t, env, main, secured(t, config, "--origin-timeout", "1s", "--revalidate-after", "1h")...)

	colours := map[string]color.NRGBA{
		"photos": testimg.Red, "archive": testimg.Green, "site": testimg.Blue, "scans": testimg.Yellow,
	}
	for bucket, colour := range colours {
		s.expectColour(bucket+"/a.png?w=10", colour)
		s.asService(http.MethodGet, objects+"info/"+bucket+"/a.png", nil).Expect(t, 200)
		s.transfer("copy", bucket+"/a.png", "archive/copies/"+bucket).Expect(t, 200)
		s.transfer("move", "archive/copies/"+bucket, "scans/moved/"+bucket).Expect(t, 200)
		s.expectColour("scans/moved/"+bucket, colour)
		s.asService(http.MethodPost, "/api/shares", object{"bucket": bucket, "key": "a.png"}).Expect(t, 200)
	}
	s.get("archive/../2019-secret.png").Expect(t, 400)
	s.get("archive/-secret.png").Expect(t, 404)
	if got := s.names(http.MethodGet, "bucket"); got != "archive photos scans site" {
		t.Errorf("the buckets are %q", got)
	}
	if got := s.names(http.MethodPost, "object/list/archive"); got != "a.png" {
		t.Errorf("the archive holds %q", got)
	}
	for _, refused := range []service.Response{
		s.asService(http.MethodPut, objects+"site/b.png", []byte("b")),
		s.asService(http.MethodPost, objects+"list/site", nil),
		s.asService(http.MethodDelete, "/storage/v1/bucket/scans", nil),
		s.transfer("move", "site/a.png", "photos/b.png"),
	} {
		expectRefusal(t, refused, "InvalidRequest")
	}
	s.get("photos/b.png").Expect(t, 404)

	store.Put(t, "media", "2019/a.png", flat(t, testimg.Blue))
	event := `{"Records": [{"s3": {"bucket": {"name": "media"}, "object": {"key": "2019/a.png"}}}]}`
	service.Send(t, http.MethodPost, s.admin+"/notify", []byte(event)).Expect(t, 200)
	s.expectColour("archive/a.png?w=10", testimg.Blue)

	faultProxy.Inject(service.Stall)
	s.get("archive/b.png").Expect(t, 504)
	s.upload("scans/b.png", flat(t, testimg.Green))
	s.expectColour("scans/b.png?w=10", testimg.Green)
	s.expectMetric(`refract_bucket_origin_requests_total{origin="archive",result="error"}`, 2)
	s.expectMetric(`refract_bucket_origin_requests_total{origin="*",result="error"}`, 0)

	// What the old origin left in the cache is not served when the new origin is down.
	s.Kill()
	moved := strings.Replace(config, "/media/2019", "/media/2020", 1)
	s.parameters = secured(t, moved, "--origin-timeout", "1s")
	s.restart()
	s.get("archive/a.png?w=10").Expect(t, 504)
}

func TestEveryBucketMayHaveItsOwnOrigin(t *testing.T) {
	t.Parallel()
	scans := folderWith(t, map[string][]byte{"a.png": flat(t, testimg.Yellow)})
	config := "buckets: {scans: {origin: " + scans + "}}"
	s := start(t, "", secured(t, config, "--system-bucket", "scans/.refract")...)
	s.get("scans/a.png").Expect(t, 401)
	s.asService(http.MethodPut, "/storage/v1/bucket/scans", object{"public": true}).Expect(t, 200)
	s.expectColour("scans/a.png?w=10", testimg.Yellow)
	s.get("scans/.refract/buckets/scans.json").Expect(t, 404)
	s.asService(http.MethodGet, "/img/other/a.png", nil).Expect(t, 404)
}

func TestSilentOriginDoesNotBlockOtherOrigins(t *testing.T) {
	t.Parallel()
	const fetchSlots = 128
	var waiting atomic.Int64
	release := make(chan struct{})
	silent := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			waiting.Add(1)
			<-release
		}
		http.NotFound(w, r)
	}))
	defer silent.Close()
	main := folderWith(t, map[string][]byte{"photos/a.png": flat(t, testimg.Red)})
	config := fmt.Sprintf(`buckets: {"*": {read: anyone}, silent: {origin: %q}}`, silent.URL)
	s := startSecured(t, main, config, "--origin-timeout", "1m")
	var requests sync.WaitGroup
	for n := range fetchSlots {
		requests.Go(func() { _, _ = s.try(fmt.Sprint("silent/", n)) })
	}
	defer requests.Wait()
	defer close(release)
	service.Eventually(t, "every slot is taken", func() bool { return waiting.Load() == fetchSlots })
	s.expectColour("photos/a.png?w=10", testimg.Red)
}

func TestChangedHeadersShowAfterARevalidation(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos")
	s := start(t, "s3+http://"+store.Address, "--revalidate-after", "0", "--cache-control", "max-age=1")
	for _, c := range [][2]string{{"max-age=5", "max-age=5"}, {"max-age=6", "max-age=6"}, {"", "max-age=1"}} {
		store.PutWith(t, "photos", "a", flat(t, testimg.Red), minio.PutObjectOptions{CacheControl: c[0]})
		s.get("photos/a?w=10").Expect(t, 200, "Cache-Control", c[1])
	}
	s.expectMetric("refract_renders_total", 1)
	s.expectMetric(`refract_origin_requests_total{result="not_modified"}`, 2)
}

// Not parallel: the origin must answer within a timeout of a second.
func TestDeadHTTP2ConnectionCostsOneAttempt(t *testing.T) {
	// Go's test server has a certificate for loopback, which nginx uses too.
	tlsServer := httptest.NewTLSServer(nil)
	tlsServer.Close()
	certificate, key := pemFiles(t, tlsServer.TLS.Certificates[0])
	dir := folderWith(t, map[string][]byte{"photos/a.png": flat(t, testimg.Red)})
	address := service.FreeAddress(t)
	const config = `server { listen %s ssl http2; ssl_certificate %s; ssl_certificate_key %s; root %s;
		if ($server_protocol != HTTP/2.0) { return 500; } }`
	service.StartNginx(t, fmt.Sprintf(config, address, certificate, key, dir))
	faultProxy := service.StartFaultProxy(t, address)
	flags := []string{"--origin-timeout", "1s", "--revalidate-after", "0", "--stale-if-error", "0"}
	s := startWith(t, []string{"SSL_CERT_FILE=" + certificate}, "https://"+faultProxy.Address, flags...)
	service.Eventually(t, "nginx answers", func() bool { return s.shows("photos/a.png", testimg.Red) })
	faultProxy.InjectTimes(service.Stall, 1)
	for range 11 {
		s.expectColour("photos/a.png?w=10", testimg.Red)
	}
	s.expectMetric(`refract_origin_errors_total{kind="timeout"}`, 1)
}

func pemFiles(t *testing.T, pair tls.Certificate) (certificate, key string) {
	private, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	write := func(kind string, content []byte) string {
		return service.WriteFile(t, t.TempDir(), "pem", pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}))
	}
	return write("CERTIFICATE", pair.Certificate[0]), write("PRIVATE KEY", private)
}

func TestFullCacheDiskIsNotTheOriginsFault(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), "")
	s.makeBucket("photos", true)
	// A limit on the size of files fails a write as a full disk does, and needs no root.
	limit := unix.Rlimit{Cur: 4096, Max: 4096}
	if err := unix.Prlimit(s.Process.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil); err != nil {
		t.Fatal(err)
	}
	form := slices.Concat([]byte("--b\r\nContent-Disposition: form-data; name=\"\"\r\n\r\n"),
		make([]byte, 100_000), []byte("\r\n--b--\r\n"))
	refusal := s.asService(http.MethodPost, objects+"photos/a", form, "Content-Type", "multipart/form-data; boundary=b")
	expectMentions(t, string(refusal.Expect(t, 507).Body), "cache-dir")
	s.get("photos/a").Expect(t, 404)
}
