// Package telemetry reports on single requests, as log lines and as traces. Each
// wraps the handler, so it costs nothing while it is off.
package telemetry

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"io"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/proxy"
)

const (
	requestIDHeader = "X-Request-Id"
	// logBacklog is how many lines may wait. A stalled reader loses lines, and stalls no request.
	logBacklog = 8192
	// longestText bounds each text that a client picks.
	longestText = 2048
)

var plainID = regexp.MustCompile(`^[\w.:=+/@-]{1,128}$`)

type line struct {
	Time       time.Time  `json:"time"`
	RequestID  string     `json:"request_id"`
	TraceID    string     `json:"trace_id,omitempty"`
	Client     netip.Addr `json:"client"`
	Method     string     `json:"method"`
	Path       string     `json:"path"`
	Query      string     `json:"query,omitempty"`
	Status     int        `json:"status"`
	Bytes      int        `json:"bytes"`
	DurationMS float64    `json:"duration_ms"`
	Cache      string     `json:"cache"`
	UserAgent  string     `json:"user_agent,omitempty"`
}

// AccessLog writes a line of JSON for each request.
type AccessLog struct {
	lines   chan line
	done    chan struct{}
	dropped prometheus.Counter
}

// NewAccessLog counts in dropped the lines that out was too slow for.
func NewAccessLog(out io.Writer, dropped prometheus.Counter) *AccessLog {
	l := &AccessLog{make(chan line, logBacklog), make(chan struct{}), dropped}
	go func() {
		defer close(l.done)
		buffered := bufio.NewWriter(out)
		encoder := json.NewEncoder(buffered)
		encoder.SetEscapeHTML(false)
		for next := range l.lines {
			next.Query = withoutTokens(next.Query)
			_ = encoder.Encode(next)
			if len(l.lines) > 0 {
				continue
			}
			if err := buffered.Flush(); err != nil {
				// A buffer stays failed, and the disk may have room again later.
				buffered.Reset(out)
				dropped.Inc()
			}
		}
	}()
	return l
}

// Close writes the lines that are waiting. No request may be under way.
func (l *AccessLog) Close() {
	close(l.lines)
	select {
	case <-l.done:
	case <-time.After(time.Second):
	}
}

// Wrap logs what next answers, and adds a request id: the client's if that is plain.
func (l *AccessLog) Wrap(
	next fasthttp.RequestHandler, client func(*fasthttp.RequestCtx) netip.Addr,
) fasthttp.RequestHandler {
	return func(ctx *fasthttp.RequestCtx) {
		entry := line{
			Time:      time.Now().UTC(),
			RequestID: string(ctx.Request.Header.Peek(requestIDHeader)),
			Client:    client(ctx),
			Method:    clip(ctx.Method()),
			Path:      clip(ctx.URI().PathOriginal()),
			Query:     clip(ctx.URI().QueryString()),
			UserAgent: clip(ctx.UserAgent()),
		}
		if !plainID.MatchString(entry.RequestID) {
			entry.RequestID = rand.Text()
		}
		next(ctx)
		ctx.Response.Header.Add(requestIDHeader, entry.RequestID)
		entry.DurationMS = float64(time.Since(entry.Time).Microseconds()) / 1000
		entry.Status = ctx.Response.StatusCode()
		entry.Cache, entry.Bytes = proxy.Summarise(ctx)
		entry.TraceID, _ = ctx.UserValue(traceIDKey{}).(string)
		select {
		case l.lines <- entry:
		default:
			l.dropped.Inc()
		}
	}
}

func clip(text []byte) string { return string(text[:min(len(text), longestText)]) }

// withoutTokens errs towards hiding: a token is a credential under any spelling.
func withoutTokens(query string) string {
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		name, _, _ := strings.Cut(pair, "=")
		plain, _ := url.QueryUnescape(pair)
		spellings := strings.ToLower(pair + plain)
		// A sign-in comes back from its provider with a code.
		if strings.Contains(spellings, "token") || strings.Contains(spellings, "apikey") || name == "code" {
			// Where the = is escaped, all of the token is in the name.
			name, _, _ = strings.Cut(name, "%")
			pairs[i] = name + "=REDACTED"
		}
	}
	return strings.Join(pairs, "&")
}
