package admin

import (
	"encoding/json"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/state/changes"
)

func envelope(kind, field, value string) string {
	text, _ := json.Marshal(map[string]string{"Type": kind, field: value})
	return string(text)
}

func TestNotify(t *testing.T) {
	bait := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("a URL from the body was fetched")
	}))
	defer bait.Close()
	const (
		subject = `{"bucket": {"name": "b"}, "object": {"key": "a+1"}}`
		records = `{"Records": [{"s3": ` + subject + `}]}`
		both    = "b/a+1 alias/a+1 b/a 1 alias/a 1"
	)
	for _, c := range []struct {
		body, written string
		status        int
	}{
		{records, both, 200},
		{"\uFEFF" + records, both, 200},
		{envelope("Notification", "Message", records), both, 200},
		{envelope("Notification", "Message", `{"detail": `+subject+`}`), both, 200},
		{envelope("Notification", "Message", `{"Event": "s3:TestEvent"}`), "", 200},
		{envelope("SubscriptionConfirmation", "SubscribeURL", bait.URL), "", 200},
		{envelope("Notification", "Message", "hello"), "", 400},
		{envelope("Notification", "Message", envelope("Notification", "Message", records)), "", 400},
		{`{}`, "", 400},
		{`{"events": [{"bucketName": "b"}]}`, "", 400},
		{`{"Records": [{"s3": ` + subject + `}, {"eventSource": "aws:sqs"}]}`, "", 400},
		{records + strings.Repeat(" ", 10*maxEventBytes), "", 400},
	} {
		var written []string
		var log strings.Builder
		handler := Handler(Config{
			Token:   "secret",
			Address: &net.TCPAddr{},
			Log:     slog.New(slog.NewTextHandler(&log, nil)),
			Aliases: func(_, key string) map[string]string { return map[string]string{"alias": key} },
			Announce: func(c changes.Change) error {
				written = append(written, c.Bucket+"/"+c.Key)
				return nil
			},
		})
		// SNS sends its password only once it has been challenged.
		send := func(password string) *httptest.ResponseRecorder {
			body := strings.NewReader(c.body)
			request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/notify", body)
			request.Header.Set("X-Amz-Sns-Message-Type", "Notification")
			request.SetBasicAuth("sns", password)
			response := httptest.NewRecorder()
			handler.ServeHTTP(response, request)
			return response
		}
		refusal := send("")
		if refusal.Code != 401 || !strings.HasPrefix(refusal.Header().Get("WWW-Authenticate"), "Basic") {
			t.Errorf("without a password: %d, %v", refusal.Code, refusal.Header())
		}
		status := send("secret").Code
		logsAnyURL := strings.Contains(log.String(), bait.URL) == strings.Contains(c.body, bait.URL)
		if status != c.status || strings.Join(written, " ") != c.written || !logsAnyURL {
			t.Errorf("%.200s: got %d, wrote %q and logged %q", c.body, status, written, log.String())
		}
	}
}
