package admin

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/fault"
)

const maxEventBytes = 1 << 20

// event has the fields of every supported body.
type event struct {
	// S3 and MinIO
	Records []struct{ S3 subject }
	Event   string
	// EventBridge
	Detail *subject
	// SNS
	Type, Message, TopicArn, SubscribeURL string
}

type subject struct {
	Bucket struct{ Name string }
	Object struct{ Key string }
}

// notify is a webhook for S3 event notifications. It only makes the next request
// ask the origin, so a late or repeated event is harmless.
func (c Config) notify(w http.ResponseWriter, r *http.Request) {
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxEventBytes))
	var subjects []subject
	if err == nil {
		subjects, err = c.readEvent(bytes.TrimPrefix(text, []byte("\uFEFF")), true)
	}
	if err != nil {
		const message = "the body must be an S3 event in JSON, bare or in an SNS envelope, of at most 1 MiB: %v"
		writeError(w, fault.New(http.StatusBadRequest, "bad_request", message, err))
		return
	}
	for _, s := range subjects {
		c.written(s.Bucket.Name, s.Object.Key)
		// Servers differ in whether they escape the key.
		if plain, err := url.QueryUnescape(s.Object.Key); err == nil && plain != s.Object.Key {
			c.written(s.Bucket.Name, plain)
		}
	}
	writeJSON(w, http.StatusOK, map[string]int{"records": len(subjects)})
}

func (c Config) readEvent(text []byte, mayBeEnvelope bool) (subjects []subject, _ error) {
	var e event
	if err := json.Unmarshal(text, &e); err != nil {
		return nil, err
	}
	switch {
	case e.Type == "Notification" && mayBeEnvelope:
		subjects, err := c.readEvent([]byte(e.Message), false)
		if err != nil {
			return nil, fmt.Errorf("its Message: %w", err)
		}
		return subjects, nil
	case e.Type == "SubscriptionConfirmation" && mayBeEnvelope:
		// Whoever sends the body picks this URL, so it is never fetched.
		c.Log.Warn("an SNS subscription waits for you; confirm it in the SNS console, with this URL",
			"topic", fmt.Sprintf("%.300s", e.TopicArn), "url", fmt.Sprintf("%.2000s", e.SubscribeURL))
		return nil, nil
	case e.Type == "UnsubscribeConfirmation" && mayBeEnvelope, e.Event == "s3:TestEvent":
		return nil, nil
	case e.Detail != nil:
		subjects = []subject{*e.Detail}
	case e.Records == nil:
		return nil, errors.New("it has no Records")
	}
	for _, record := range e.Records {
		subjects = append(subjects, record.S3)
	}
	for _, s := range subjects {
		if s.Bucket.Name == "" || s.Object.Key == "" {
			return nil, errors.New("a record names no bucket and key")
		}
	}
	return subjects, nil
}

func (c Config) written(bucket, key string) {
	_ = c.Announce(changes.Change{Kind: changes.Written, Bucket: bucket, Key: key})
	for bucket, key := range c.Aliases(bucket, key) {
		_ = c.Announce(changes.Change{Kind: changes.Written, Bucket: bucket, Key: key})
	}
}
