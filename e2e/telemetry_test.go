package e2e

import (
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	trace "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/refract/refract/internal/testkit/testimg"
)

func TestTracesAndAccessLog(t *testing.T) {
	t.Parallel()
	var mutex sync.Mutex
	var spans []*trace.Span
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var batch collector.ExportTraceServiceRequest
		body, _ := io.ReadAll(r.Body)
		err := proto.Unmarshal(body, &batch)
		if err != nil || r.URL.Path != "/v1/traces" || strings.Contains(string(body), "hush") {
			t.Errorf("%s got %q: %v", r.URL, body, err)
			return
		}
		mutex.Lock()
		defer mutex.Unlock()
		spans = append(spans, batch.ResourceSpans[0].ScopeSpans[0].Spans...)
	}))
	defer receiver.Close()
	dir := folderWith(t, map[string][]byte{"photos/red": flat(t, testimg.Red)})
	s := start(t, dir, "--otlp-endpoint", receiver.URL, "--trace-share", "0", "--access-log")

	const (
		traceID  = "4bf92f3577b34da6a3ce929d0e0e4736"
		callerID = "00f067aa0ba902b7"
		agent    = `"},{"status":1`
	)
	sampled := func(id string) string { return "00-" + id + "-" + callerID + "-01" }
	first := s.get("photos/red?w=10", "traceparent", sampled(traceID), "X-Request-Id", "mine-1", "User-Agent", agent)
	first.Expect(t, 200, "X-Request-Id", "mine-1")
	second := s.get("photos/red?w=10", "X-Request-Id", "<not plain>").Expect(t, 200)
	s.get("photos/\xff?w=10&%74oken=hush", "traceparent", sampled(strings.Repeat("1", 32))).Expect(t, 400)
	_ = s.Process.Process.Signal(syscall.SIGTERM)
	s.ExitCode(t)

	mutex.Lock()
	defer mutex.Unlock()
	if len(spans) != 5 {
		t.Fatalf("got the spans %v", spans)
	}
	request := spans[3]
	if hex.EncodeToString(request.TraceId) != traceID || hex.EncodeToString(request.ParentSpanId) != callerID {
		t.Errorf("the caller's trace was not continued: %v", request)
	}
	for i, name := range []string{"fetch", "queue", "render"} {
		step := spans[i]
		within := step.StartTimeUnixNano >= request.StartTimeUnixNano && step.EndTimeUnixNano <= request.EndTimeUnixNano
		if step.Name != name || !slices.Equal(step.ParentSpanId, request.SpanId) || !within {
			t.Errorf("want %s within the request, got %v", name, step)
		}
	}

	type line struct {
		RequestID     string `json:"request_id"`
		TraceID       string `json:"trace_id"`
		UserAgent     string `json:"user_agent"`
		Query, Cache  string
		Status, Bytes int
	}
	var lines []line
	for text := range strings.Lines(s.Log()) {
		var l line
		if json.Unmarshal([]byte(text), &l) == nil {
			lines = append(lines, l)
		}
	}
	if len(lines) != 3 {
		t.Fatalf("the log is %+v", lines)
	}
	traced, untraced := lines[0], lines[1]
	if traced != (line{"mine-1", traceID, agent, "w=10", "miss", 200, len(first.Body)}) {
		t.Errorf("the first line is %+v", traced)
	}
	hasFreshID := untraced.RequestID == second.Header.Get("X-Request-Id") && len(untraced.RequestID) == 26
	if !hasFreshID || untraced.Cache != "memory" || untraced.TraceID != "" {
		t.Errorf("the second line is %+v", untraced)
	}
	if strings.Contains(s.Log(), "hush") {
		t.Error("a token is in the log")
	}
}
