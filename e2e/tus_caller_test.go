package e2e

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

const (
	resumable = "/storage/v1/upload/resumable"
	chunkType = "application/offset+octet-stream"
)

func startTus(t *testing.T, origin string, flags ...string) *server {
	s := startSecured(t, origin, policies, flags...)
	s.makeBucket("homes", false)
	return s
}

// tusCaller speaks the protocol by hand.
type tusCaller struct {
	*server
	endpoint    string
	credentials []string
}

func (s *server) tusAs(who user) tusCaller {
	return tusCaller{s, resumable, []string{"Authorization", "Bearer " + bearer(who)}}
}

func (s *server) tusSignedBy(who user, name string) tusCaller {
	var signed struct{ Token string }
	s.as(bearer(who), http.MethodPost, objects+"upload/sign/"+name, nil).Expect(s.t, 200).JSON(s.t, &signed)
	return tusCaller{s, resumable + "/sign", []string{"x-signature", signed.Token}}
}

// headers lets those that are given replace the usual ones.
func (c tusCaller) headers(given ...string) (headers []string) {
	all := slices.Concat([]string{"Tus-Resumable", "1.0.0", "Content-Type", chunkType}, c.credentials, given)
	values := map[string]string{}
	for pair := range slices.Chunk(all, 2) {
		values[pair[0]] = pair[1]
	}
	for name, value := range values {
		if value != "" {
			headers = append(headers, name, value)
		}
	}
	return headers
}

func (c tusCaller) send(method, path string, body []byte, headers ...string) service.Response {
	c.t.Helper()
	return service.Send(c.t, method, c.url+path, body, c.headers(headers...)...)
}

func uploadMetadata(name, contentType string) string {
	bucket, key, _ := strings.Cut(name, "/")
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	return fmt.Sprintf("bucketName %s,objectName %s,contentType %s", encode(bucket), encode(key), encode(contentType))
}

func creation(name string, length int, more ...string) []string {
	described := []string{"Upload-Metadata", uploadMetadata(name, "image/png"), "Upload-Length", strconv.Itoa(length)}
	return append(described, more...)
}

func (c tusCaller) begin(name string, length int, headers ...string) (location string) {
	c.t.Helper()
	created := c.send(http.MethodPost, c.endpoint, nil, creation(name, length, headers...)...)
	return created.Expect(c.t, 201, "Upload-Offset", "0").Header.Get("Location")
}

func (c tusCaller) patch(location string, offset int, chunk []byte, headers ...string) service.Response {
	c.t.Helper()
	headers = append(headers, "Upload-Offset", fmt.Sprint(offset))
	return c.send(http.MethodPatch, location, chunk, headers...)
}

func (c tusCaller) head(location string) service.Response {
	c.t.Helper()
	return c.send(http.MethodHead, location, nil)
}

// openPatch sends a request's headers, and leaves its body to the caller.
func (c tusCaller) openPatch(location string, headers ...string) net.Conn {
	conn, err := new(net.Dialer).DialContext(c.t.Context(), "tcp", strings.TrimPrefix(c.url, "http://"))
	stopOn(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	fmt.Fprintf(conn, "PATCH %s HTTP/1.1\r\nHost: a\r\n", location)
	for pair := range slices.Chunk(c.headers(headers...), 2) {
		fmt.Fprintf(conn, "%s: %s\r\n", pair[0], pair[1])
	}
	fmt.Fprint(conn, "\r\n")
	return conn
}

func expectStatusLine(t *testing.T, conn net.Conn, status string) {
	t.Helper()
	line, _ := bufio.NewReader(conn).ReadString('\n')
	expectMentions(t, line, status)
}

func expectTusRefusal(t *testing.T, r service.Response, status int, mention string) {
	t.Helper()
	expectMentions(t, string(r.Expect(t, status, "Tus-Resumable", "1.0.0").Body), mention)
}

func (s *server) expectStored(name string, content []byte) {
	s.t.Helper()
	if got := s.asService(http.MethodGet, objects+name, nil).Expect(s.t, 200).Body; !bytes.Equal(got, content) {
		s.t.Errorf("%s holds %.20q, want %.20q", name, got, content)
	}
}

func uploadFiles(dir string) (names []string) {
	for name := range service.Files(dir) {
		if strings.Contains(name, "refract-system/upload") {
			names = append(names, name)
		}
	}
	return names
}
