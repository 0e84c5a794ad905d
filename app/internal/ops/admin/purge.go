package admin

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/proxy"
)

var (
	errBadPurge = fault.New(http.StatusBadRequest, "bad_parameter",
		"give bucket, and with it key or prefix unless the whole bucket is meant")
	errPurgeIncomplete = fault.New(http.StatusInternalServerError, "purge_incomplete",
		"the purge holds on this server now, but could not be recorded or did not reach the shared cache; repeat it")
)

func (c Config) purge(w http.ResponseWriter, r *http.Request) {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil || !namesOnePurge(values) {
		writeError(w, errBadPurge)
		return
	}
	bucket, key, prefix := values.Get("bucket"), values.Get("key"), values.Get("prefix")
	announce := func(given url.Values) error {
		target := strings.TrimPrefix(given.Get("key")+given.Get("prefix"), "/")
		return c.Announce.Purge(given.Get("bucket"), target, key == "")
	}
	err = announce(values)
	// In a query a "+" is a space, but people paste keys unescaped. An extra purge is harmless.
	if err == nil && strings.Contains(r.URL.RawQuery, "+") {
		literal, _ := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, "+", "%2B"))
		err = announce(literal)
	}
	c.Log.Info("purged", "bucket", bucket, "key", key, "prefix", prefix, "error", err)
	if err != nil {
		writeError(w, errPurgeIncomplete)
		return
	}
	writeJSON(w, http.StatusOK, map[string]any{"purged": true, "cache_tag": proxy.CacheTag(bucket, key)})
}

// namesOnePurge is strict, as a typo would widen a purge to the whole bucket.
func namesOnePurge(values url.Values) bool {
	for name, given := range values {
		known := name == "bucket" || name == "key" || name == "prefix"
		if !known || len(given) != 1 {
			return false
		}
	}
	if values.Has("key") && (values.Get("key") == "" || values.Has("prefix")) {
		return false
	}
	bucket := values.Get("bucket")
	return bucket != "" && !strings.Contains(bucket, "/")
}
