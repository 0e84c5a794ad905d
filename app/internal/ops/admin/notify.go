package admin

import (
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/fault"
)

// notify is a webhook for S3 event notifications. It only makes the next request
// ask the origin, so a late or repeated event is harmless.
func (c Config) notify(w http.ResponseWriter, r *http.Request) {
	var event struct {
		Records []struct {
			S3 struct {
				Bucket struct{ Name string }
				Object struct{ Key string }
			}
		}
	}
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&event); err != nil {
		const message = "the body must be an S3 event in JSON, of at most 1 MiB: %v"
		writeError(w, fault.New(http.StatusBadRequest, "bad_request", message, err))
		return
	}
	for _, record := range event.Records {
		bucket, key := record.S3.Bucket.Name, record.S3.Object.Key
		_ = c.Announce(changes.Change{Kind: changes.Written, Bucket: bucket, Key: key})
		// Servers differ in whether they escape the key.
		if plain, err := url.QueryUnescape(key); err == nil && plain != key {
			_ = c.Announce(changes.Change{Kind: changes.Written, Bucket: bucket, Key: plain})
		}
	}
	writeJSON(w, http.StatusOK, map[string]int{"records": len(event.Records)})
}
