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
	"github.com/refract/refract/proxy"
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
	Log      *slog.Logger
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

func (c Config) guard(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		switch {
		case c.Token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(c.Token)) != 1:
			w.Header().Set("WWW-Authenticate", "Bearer")
			writeError(w, fault.New(http.StatusUnauthorized, "unauthorized", "this route needs the admin token as a bearer token"))
		// The Host header shows a page whose own name was pointed at loopback.
		case c.Token == "" && (!isLoopback(c.Address.String()) || !isLoopback(r.Host)):
			writeError(w, fault.New(http.StatusForbidden, "forbidden", "off loopback this route needs admin-token to be set"))
		default:
			next(w, r)
		}
	}
}

func isLoopback(hostAndPort string) bool {
	host := (&url.URL{Host: hostAndPort}).Hostname()
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// purge is strict about its parameters, as a typo would widen it to the whole bucket.
func (c Config) purge(w http.ResponseWriter, r *http.Request) {
	values, err := url.ParseQuery(r.URL.RawQuery)
	bucket, key, prefix := values.Get("bucket"), values.Get("key"), values.Get("prefix")
	valid := err == nil && bucket != "" && !strings.Contains(bucket, "/") && len(values) <= 2 && (key != "" || !values.Has("key"))
	for name, given := range values {
		valid = valid && len(given) == 1 && (name == "bucket" || name == "key" || name == "prefix")
	}
	if !valid {
		writeError(w, fault.New(http.StatusBadRequest, "bad_parameter", "give bucket, and with it key or prefix unless the whole bucket is meant"))
		return
	}
	err = c.Announce.Purge(bucket, strings.TrimPrefix(key+prefix, "/"), key == "")
	// In a query a "+" is a space, but people paste keys unescaped. A spare purge is harmless.
	if literal, _ := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, "+", "%2B")); err == nil && strings.Contains(r.URL.RawQuery, "+") {
		err = c.Announce.Purge(literal.Get("bucket"), strings.TrimPrefix(literal.Get("key")+literal.Get("prefix"), "/"), key == "")
	}
	c.Log.Info("purged", "bucket", bucket, "key", key, "prefix", prefix, "error", err)
	if err != nil {
		writeError(w, fault.New(http.StatusInternalServerError, "purge_incomplete", "the purge holds on this server now, but could not be recorded or did not reach the shared cache; repeat it"))
		return
	}
	writeJSON(w, http.StatusOK, map[string]any{"purged": true, "cache_tag": proxy.CacheTag(bucket, key)})
}

func writeError(w http.ResponseWriter, e *fault.Error) { writeJSON(w, e.Status, e.Body()) }

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
