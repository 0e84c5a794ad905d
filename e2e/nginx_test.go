package e2e

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// deployed returns a file of deploy/ with each text replaced by the one after it.
func deployed(t *testing.T, name string, replacements ...string) string {
	t.Helper()
	content, err := os.ReadFile("../deploy/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(replacements); i += 2 {
		expectMentions(t, string(content), replacements[i])
	}
	return strings.NewReplacer(replacements...).Replace(string(content))
}

type sendFunc func(method, path string, body []byte, headers ...string) (service.Response, error)

// startReverseProxy runs the shipped nginx file, with only its addresses and certificate changed.
func startReverseProxy(t *testing.T, nodes []*server) sendFunc {
	// This server is used only for its certificate, and for a client that trusts the certificate.
	tlsServer := httptest.NewUnstartedServer(nil)
	tlsServer.EnableHTTP2 = true
	tlsServer.StartTLS()
	t.Cleanup(tlsServer.Close)
	key, _ := x509.MarshalPKCS8PrivateKey(tlsServer.TLS.Certificates[0].PrivateKey)
	dir := t.TempDir()
	address := service.FreeAddress(t)
	service.WriteFile(t, dir, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	certificate := &pem.Block{Type: "CERTIFICATE", Bytes: tlsServer.Certificate().Raw}
	service.WriteFile(t, dir, "fullchain.pem", pem.EncodeToMemory(certificate))
	replacements := []string{"listen 443", "listen " + address, "/etc/ssl/refract", dir}
	for i, node := range nodes {
		shipped := fmt.Sprintf("10.0.0.1%d:8080", i+1)
		replacements = append(replacements, shipped, strings.TrimPrefix(node.url, "http://"))
	}
	config := deployed(t, "nginx/refract.conf", replacements...)
	if strings.Contains(config, "10.0.0.") {
		t.Fatal("a node's address is not on loopback")
	}
	service.StartNginx(t, config)

	send := func(method, path string, body []byte, headers ...string) (service.Response, error) {
		request, _ := http.NewRequestWithContext(t.Context(), method, "https://"+address+path, bytes.NewReader(body))
		if body != nil {
			request.Header.Set("Authorization", "Bearer "+bearer(serviceRole))
		}
		for i := 0; i < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		response, err := tlsServer.Client().Do(request)
		if err != nil {
			return service.Response{}, err
		}
		defer response.Body.Close()
		if response.ProtoMajor != 2 {
			t.Errorf("nginx speaks %s", response.Proto)
		}
		content, err := io.ReadAll(response.Body)
		return service.Response{URL: path, Status: response.StatusCode, Header: response.Header, Body: content}, err
	}
	service.Eventually(t, "nginx listens", func() bool {
		_, err := send(http.MethodGet, "/studio/", nil)
		return err == nil
	})
	return send
}

// Not parallel: a shared cache that takes over a second to answer counts as a miss.
func TestThreeNodesBehindNginx(t *testing.T) {
	f := startFleet(t, 3)
	send := startReverseProxy(t, f.nodes)
	must := func(method, path string, body []byte) service.Response {
		t.Helper()
		response, err := send(method, path, body)
		if err != nil {
			t.Fatal(err)
		}
		return response.Expect(t, 200)
	}
	const objects = 40
	name := func(i int) string { return fmt.Sprintf("photos/my%%20cat+%d%%25.jpg", i%objects) }
	cat := testimg.JPEG(t, testimg.Quadrants(400, 300))
	must(http.MethodPost, "/storage/v1/object/photos/large", make([]byte, 3<<20))
	for i := range objects {
		f.store.Put(t, "photos", fmt.Sprintf("my cat+%d%%.jpg", i), cat)
		for _, width := range []int{80, 120, 80} {
			response := must(http.MethodGet, fmt.Sprint("/img/", name(i), "?width=", width), nil)
			testimg.ExpectQuadrants(t, response.Image(t), width, width*3/4)
		}
		must(http.MethodGet, "/storage/v1/object/public/"+name(i), nil)
	}
	renders := f.total("refract_renders_total")
	downloaded := f.total("refract_origin_bytes_total")
	if renders != 2*objects || downloaded != float64(objects*len(cat)) {
		t.Errorf("the fleet rendered %v variants of %d, and downloaded %v bytes of %d",
			renders, 2*objects, downloaded, objects*len(cat))
	}
	f.awaitShared(3 * objects)

	killed, survivors := f.nodes[0], f.nodes[1:]
	owned := killed.metric("refract_renders_total")
	if owned == 0 || owned == 2*objects {
		t.Fatalf("one node of three has %v of the variants", owned)
	}
	var answered atomic.Int64
	var clients sync.WaitGroup
	const clientCount, each = 8, 200
	for client := range clientCount {
		clients.Go(func() {
			for i := range each {
				response, err := send(http.MethodGet, "/img/"+name(client+i)+"?width=80", nil)
				if err != nil || response.Status != 200 {
					t.Errorf("a GET failed: %d %v", response.Status, err)
					return
				}
				if answered.Add(1) == clientCount*each/3 {
					killed.Kill()
				}
			}
		})
	}
	clients.Wait()
	f.nodes = survivors
	sharedHits := f.total(`refract_shared_cache_operations_total{result="hit"}`)
	renders = f.total("refract_renders_total")
	if !killed.Exited() || sharedHits == 0 || renders != 2*objects-owned {
		t.Errorf("the survivors did not take over from the shared cache: they have rendered %v", renders)
	}
}
