package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/refract/refract/internal/steps"
	"github.com/refract/refract/proxy"
)

const tracesPath = "/v1/traces"

type traceIDKey struct{}

// Traces sends a span for each sampled request to an OpenTelemetry collector.
type Traces struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
}

// NewTraces samples a share of the requests whose caller has not decided.
func NewTraces(ctx context.Context, endpoint string, share float64, version string, log *slog.Logger) (*Traces, error) {
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("traces could not be sent", "error", err) }))
	url := strings.TrimSuffix(endpoint, tracesPath) + tracesPath
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(url))
	if err != nil {
		return nil, err
	}
	identity := resource.WithAttributes(
		attribute.String("service.name", "refract"),
		attribute.String("service.version", version),
	)
	service, err := resource.New(ctx, identity, resource.WithFromEnv())
	if err != nil {
		return nil, err
	}
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter),
		sdktrace.WithResource(service),
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(share))),
	)
	return &Traces{provider, provider.Tracer("refract")}, nil
}

// Close sends the spans that are waiting.
func (t *Traces) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	_ = t.provider.Shutdown(ctx)
}

// Wrap continues the caller's trace. Work that requests share shows in the trace of each.
func (t *Traces) Wrap(next fasthttp.RequestHandler) fasthttp.RequestHandler {
	return func(ctx *fasthttp.RequestCtx) {
		header := &ctx.Request.Header
		caller := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{
			"traceparent": string(header.Peek("Traceparent")),
			"tracestate":  string(header.Peek("Tracestate")),
		})
		method := validText(ctx.Method())
		request, span := t.tracer.Start(caller, method, trace.WithSpanKind(trace.SpanKindServer))
		defer span.End()
		next(ctx)
		if !span.IsRecording() {
			return
		}
		ctx.SetUserValue(traceIDKey{}, span.SpanContext().TraceID().String())
		status := ctx.Response.StatusCode()
		outcome, sent := proxy.Summarise(ctx)
		span.SetAttributes(
			attribute.String("http.request.method", method),
			attribute.String("url.path", validText(ctx.URI().PathOriginal())),
			attribute.String("url.query", withoutTokens(validText(ctx.URI().QueryString()))),
			attribute.Int("http.response.status_code", status),
			attribute.Int("http.response.body.size", sent),
			attribute.String("refract.cache", outcome),
		)
		if status >= http.StatusInternalServerError {
			span.SetStatus(codes.Error, http.StatusText(status))
		}
		for _, step := range steps.Of(ctx) {
			_, child := t.tracer.Start(request, step.Name, trace.WithTimestamp(step.Start))
			child.End(trace.WithTimestamp(step.Start.Add(step.Took)))
		}
	}
}

// validText matters because one string that is not UTF-8 fails its whole batch.
func validText(text []byte) string { return strings.ToValidUTF8(clip(text), "\uFFFD") }
