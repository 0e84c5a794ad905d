package origin

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7/pkg/credentials"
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

func TestMetadataServiceIsOptIn(t *testing.T) {
	for _, optIn := range []bool{false, true} {
		listed := false
		for _, source := range credentialSources(Options{InstanceRole: optIn}) {
			_, isRole := source.(*credentials.IAM)
			listed = listed || isRole
		}
		if listed != optIn {
			t.Errorf("with InstanceRole %v, the instance role is listed: %v", optIn, listed)
		}
	}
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
