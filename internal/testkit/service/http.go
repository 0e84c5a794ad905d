package service

import (
	"bytes"
	"context"
	"encoding/json"
	"image"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// Client neither follows redirects nor unpacks bodies, so tests see what was sent.
var Client = &http.Client{
	Timeout:       waitTimeout,
	Transport:     &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Response is an answer, read whole.
type Response struct {
	URL    string
	Status int
	Header http.Header
	Body   []byte
}

// Try sends a request whose headers are pairs of name and value. The path goes
// on the wire as written, valid or not.
func Try(ctx context.Context, method, url string, body []byte, headers ...string) (Response, error) {
	host, target, _ := strings.Cut(strings.TrimPrefix(url, "http://"), "/")
	request, err := http.NewRequestWithContext(ctx, method, "http://"+host, bytes.NewReader(body))
	if err != nil {
		return Response{}, err
	}
	request.URL.Opaque, request.URL.RawQuery, _ = strings.Cut("/"+target, "?")
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Add(pair[0], pair[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := Client.Do(request)
	if err != nil {
		return Response{}, err
	}
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	return Response{url, response.StatusCode, response.Header, content}, err
}

// Send is [Try] for a request that must get an answer.
func Send(t testing.TB, method, url string, body []byte, headers ...string) Response {
	t.Helper()
	response, err := Try(t.Context(), method, url, body, headers...)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// Expect checks the status, and headers given as pairs of name and value.
func (r Response) Expect(t testing.TB, status int, headers ...string) Response {
	t.Helper()
	if r.Status != status {
		t.Fatalf("%.200s: got %d %.300q, want %d", r.URL, r.Status, r.Body, status)
	}
	for pair := range slices.Chunk(headers, 2) {
		if got := r.Header.Get(pair[0]); got != pair[1] {
			t.Errorf("%.200s: %s is %q, want %q", r.URL, pair[0], got, pair[1])
		}
	}
	return r
}

// ExpectError checks for an uncacheable JSON error that mentions something.
func (r Response) ExpectError(t testing.TB, status int, mentions string) {
	t.Helper()
	var body struct {
		Error struct{ Code, Message string }
	}
	r.Expect(t, status,
		"Content-Type", "application/json",
		"Cache-Control", "no-store",
		"Access-Control-Allow-Origin", "*")
	r.JSON(t, &body)
	leaksAddress := strings.Contains(body.Error.Message, "127.0.0.1")
	if body.Error.Code == "" || !strings.Contains(body.Error.Message, mentions) || leaksAddress {
		t.Errorf("%.200s: got %s, want a message with %q", r.URL, r.Body, mentions)
	}
}

// JSON decodes the body.
func (r Response) JSON(t testing.TB, into any) {
	t.Helper()
	if err := json.Unmarshal(r.Body, into); err != nil {
		t.Fatalf("%.200s: %v in %.300q", r.URL, err, r.Body)
	}
}

// Image decodes the body of a 200.
func (r Response) Image(t testing.TB) *image.NRGBA {
	t.Helper()
	return testimg.Decode(t, r.Expect(t, http.StatusOK).Body)
}
