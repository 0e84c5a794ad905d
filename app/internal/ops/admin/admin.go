// Package admin is the operators' listener: metrics and a live page of them,
// health checks, purges, the origin's notifications, and profiles.
package admin

import (
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"net/netip"
	"net/url"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/fault"
)

// Config wires the admin routes.
type Config struct {
	// Token guards purges, notifications and profiles. If it is empty they work only when Address is on loopback.
	Token   string
	Address net.Addr
	Metrics prometheus.Gatherer
	// Ready returns why the server should get no traffic, or nil.
	Ready    func() error
	Announce changes.Announce
	// Aliases returns the other buckets that serve an object of a store, with its key in each.
	Aliases func(bucket, key string) map[string]string
	Log     *slog.Logger
}

// Handler returns the admin routes.
func Handler(c Config) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(c.Metrics, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := c.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ready")
	})
	mux.Handle("POST /purge", c.guard(c.purge))
	mux.Handle("POST /notify", c.guard(c.notify))
	mountLivePage(mux)
	// The command line is left out: it may hold secrets.
	mux.Handle("/debug/pprof/", c.guard(pprof.Index))
	mux.Handle("/debug/pprof/profile", c.guard(pprof.Profile))
	mux.Handle("/debug/pprof/symbol", c.guard(pprof.Symbol))
	mux.Handle("/debug/pprof/trace", c.guard(pprof.Trace))
	// A page in the operator's browser can reach loopback too.
	return http.NewCrossOriginProtection().Handler(mux)
}

var (
	errNoToken = fault.New(http.StatusUnauthorized, "unauthorized",
		"this route needs the admin token as a bearer token")
	errOffLoopback = fault.New(http.StatusForbidden, "forbidden",
		"off loopback this route needs admin-token to be set")
)

func (c Config) guard(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		// SNS can send no header of ours, only the password of its subscription's URL.
		if _, password, isBasic := r.BasicAuth(); isBasic {
			token = password
		}
		switch {
		case c.Token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(c.Token)) != 1:
			challenge := "Bearer"
			if r.Header.Get("X-Amz-Sns-Message-Type") != "" {
				challenge = `Basic realm="refract"`
			}
			w.Header().Set("WWW-Authenticate", challenge)
			writeError(w, errNoToken)
		case c.Token == "" && !c.staysOnLoopback(r):
			writeError(w, errOffLoopback)
		default:
			next(w, r)
		}
	}
}

// staysOnLoopback checks the Host header too, which shows a page whose own name was pointed at loopback.
func (c Config) staysOnLoopback(r *http.Request) bool {
	return isLoopback(c.Address.String()) && isLoopback(r.Host)
}

func isLoopback(hostAndPort string) bool {
	host := (&url.URL{Host: hostAndPort}).Hostname()
	if host == "localhost" {
		return true
	}
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback()
}

func writeError(w http.ResponseWriter, e *fault.Error) { writeJSON(w, e.Status, e.Body()) }

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
