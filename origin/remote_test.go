package origin

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestWebOriginCopesWithPlainServers(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("a redirect left the host")
	}))
	defer elsewhere.Close()
	const date = "Mon, 02 Jan 2006 15:04:05 GMT"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/b/away":
			http.Redirect(w, r, elsewhere.URL, http.StatusFound)
		case "/b/moved", "/b/circle":
			http.Redirect(w, r, strings.Replace(r.URL.Path, "moved", "dated", 1), http.StatusFound)
		case "/b/supabase":
			http.Error(w, `{"statusCode":"404","error":"not_found"}`, http.StatusBadRequest)
		case "/b/dated":
			w.Header().Set("Last-Modified", date)
			if r.Header.Get("If-Modified-Since") == date {
				w.WriteHeader(http.StatusNotModified)
			}
			_, _ = w.Write([]byte("no ranges here"))
		}
	}))
	defer server.Close()
	store := open(t, server.URL)

	object := expectContent(t, store, "b", "moved", GetOptions{Offset: 3, Length: 6}, "ranges")
	expectFailure(t, store, "b", "dated", GetOptions{UnlessVersion: object.Version}, ErrNotModified)
	expectFailure(t, store, "b", "supabase", GetOptions{}, ErrNotFound)
	for _, key := range []string{"away", "circle"} {
		if _, _, err := read(t, store, "b", key, GetOptions{}); err == nil || errors.Is(err, ErrNotFound) {
			t.Errorf("%s gave %v", key, err)
		}
	}
}

func TestWebOriginOfOneBucket(t *testing.T) {
	var busy atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("X-Key") != "right":
			w.WriteHeader(http.StatusForbidden)
		case r.URL.Path == "/assets/withdrawn":
			http.Error(w, "<Error><Code>AccessDenied</Code></Error>", http.StatusForbidden)
		case busy.Add(1) <= 2:
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			w.Header()["Cache-Control"] = []string{"public", "No-Store"}
			_, _ = w.Write([]byte(r.Host + r.URL.Path))
		}
	}))
	defer server.Close()
	sending := func(key string) Store {
		header := http.Header{"X-Key": {key}, "Host": {"site.test"}}
		return openWith(t, server.URL+"/assets", Options{OneBucket: true, Header: &header})
	}
	object := expectContent(t, sending("right"), "any", "a/b", GetOptions{}, "site.test/assets/a/b")
	if object.CacheControl != "public, No-Store" || !object.NoStore {
		t.Errorf("got %+v", object)
	}
	expectFailure(t, sending("right"), "any", "withdrawn", GetOptions{}, ErrNotFound)
	expectFailure(t, sending("right"), "any", "../a", GetOptions{}, ErrInvalidName)
	expectFailure(t, sending("wrong"), "any", "a/b", GetOptions{}, ErrDenied)
}

func TestBadLocationIsExplainedWithoutItsPassword(t *testing.T) {
	for location, mention := range map[string]string{
		"s3://bucket":                     "s3+https://",
		"s3+http://127.0.0.1:9/bucket":    "host alone",
		"s3+http://u:hunter2@127.0.0.1:9": "AWS_ACCESS_KEY_ID",
		"http://u:hunter2@":               "host",
		t.TempDir() + "/absent":           "no such file",
	} {
		_, err := Open(location, Options{})
		if err == nil || !strings.Contains(err.Error(), mention) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v", location, err)
		}
	}
}

func TestRedirectStaysBelowTheBaseOfOneBucket(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to, isMoved := strings.CutPrefix(r.URL.Path, "/assets/to"); isMoved {
			w.Header().Set("Location", strings.ReplaceAll(to, "up", "%2e%2e"))
			w.WriteHeader(http.StatusFound)
		}
	}))
	defer site.Close()
	store, _ := Open(site.URL+"/assets", Options{OneBucket: true})
	defer func() { _ = store.(io.Closer).Close() }()
	for key, followed := range map[string]bool{
		"to/assets/a": true, "to/private/a": false, "to/assets-private/a": false, "to/assets/up/private/a": false,
	} {
		if _, _, err := read(t, store, "site", key, GetOptions{}); (err == nil) != followed {
			t.Errorf("%s gave %v", key, err)
		}
	}
}
