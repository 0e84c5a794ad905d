package admin

import (
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"testing"

	"github.com/refract/refract/app/internal/state/changes"
)

func TestPurgeNeedsATokenOffLoopback(t *testing.T) {
	for _, c := range []struct {
		listen, token, host string
		headers             []string
		want                int
	}{
		{"127.0.0.1:9090", "", "localhost:9090", nil, 200},
		{"[::1]:9090", "", "[::1]:9090", nil, 200},
		{"127.0.0.1:9090", "", "rebound.example:9090", nil, 403},
		{"127.0.0.1:9090", "", "localhost:9090", []string{"Sec-Fetch-Site", "cross-site"}, 403},
		{"0.0.0.0:9090", "", "localhost:9090", []string{"Authorization", "Bearer "}, 403},
		{"0.0.0.0:9090", "secret", "refract:9090", nil, 401},
		{"0.0.0.0:9090", "secret", "refract:9090", []string{"Authorization", "Bearer secret"}, 200},
	} {
		var purged []string
		handler := Handler(Config{
			Token:    c.token,
			Address:  net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.listen)),
			Log:      slog.New(slog.DiscardHandler),
			Announce: func(c changes.Change) error { purged = append(purged, c.Key); return nil },
		})
		target := "http://" + c.host + "/purge?bucket=b&key=a+b"
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, target, nil)
		if c.headers != nil {
			request.Header.Set(c.headers[0], c.headers[1])
		}
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, request)
		purgedBoth := slices.Equal(purged, []string{"a b", "a+b"})
		if response.Code != c.want || purgedBoth != (c.want == 200) {
			t.Errorf("%+v: got %d and purged %q", c, response.Code, purged)
		}
	}
}
