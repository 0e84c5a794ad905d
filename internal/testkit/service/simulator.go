package service

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7/pkg/signer"
)

// Quirk is one way in which a store differs from MinIO. It may answer a request
// itself, or change the request and forward it.
type Quirk func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Simulator is an HTTP proxy that makes MinIO behave as another store does.
type Simulator struct {
	Address string
	quirks  atomic.Pointer[[]Quirk]
}

// StartSimulator signs each request again, as a quirk may have changed it. So any
// credentials have all rights, and a request without credentials stays anonymous.
func StartSimulator(t testing.TB, store *MinIO, quirks ...Quirk) *Simulator {
	t.Helper()
	s := &Simulator{}
	s.Set(quirks...)
	toMinIO := &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out = signedFor(store.Address, r.Out) },
		Transport: Client.Transport,
		ErrorLog:  log.New(io.Discard, "", 0),
		ModifyResponse: func(r *http.Response) error {
			// Only MinIO explains a failed HEAD.
			r.Header.Del("X-Minio-Error-Code")
			r.Header.Del("X-Minio-Error-Desc")
			return nil
		},
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			Refusal(http.StatusBadRequest, "IncompleteBody")(w, r, nil)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		chain(*s.quirks.Load(), toMinIO).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.Address = server.Listener.Addr().String()
	return s
}

// Set replaces the quirks.
func (s *Simulator) Set(quirks ...Quirk) { s.quirks.Store(&quirks) }

func chain(quirks []Quirk, last http.Handler) http.Handler {
	if len(quirks) == 0 {
		return last
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { quirks[0](w, r, chain(quirks[1:], last)) })
}

func signedFor(address string, r *http.Request) *http.Request {
	r.URL.Scheme, r.URL.Host, r.Host = "http", address, address
	if r.Header.Get("Authorization") == "" {
		return r
	}
	r.Header.Del("X-Amz-Security-Token")
	r.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	return signer.SignV4(*r, AccessKey, SecretKey, "", "us-east-1")
}

// Refusal answers every request with an S3 error.
func Refusal(status int, code string) Quirk {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Content-Type", "application/xml")
		w.WriteHeader(status)
		_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>simulated</Message></Error>", code)
	}
}

// When limits a quirk to the requests whose method, URI and header lines match a pattern, as in "PUT /a/b\nIf-Match".
func (q Quirk) When(pattern string) Quirk {
	matcher := regexp.MustCompile("(?s)" + pattern)
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		var text strings.Builder
		text.WriteString(r.Method + " " + r.URL.RequestURI() + "\n")
		_ = r.Header.Write(&text)
		if matcher.MatchString(text.String()) {
			q(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	}
}

// On limits a quirk to some of the requests that reach it, by their number from 1.
func (q Quirk) On(applies func(n int64) bool) Quirk {
	var count atomic.Int64
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if applies(count.Add(1)) {
			q(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	}
}

// Times limits a quirk to the first requests that reach it.
func (q Quirk) Times(times int64) Quirk { return q.On(func(n int64) bool { return n <= times }) }
