// Package metrics declares everything that Prometheus can scrape. No label may
// hold a value that a client picks.
package metrics

import (
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var (
	// A hit takes microseconds, a render up to its deadline.
	requestBuckets = []float64{0.0001, 0.0005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30}
	workBuckets    = requestBuckets[2:]
)

// factory registers with a registry, which may be nil.
type factory struct{ auto promauto.Factory }

func (f factory) counter(name, help string, labels ...string) *prometheus.CounterVec {
	return f.auto.NewCounterVec(prometheus.CounterOpts{Name: "refract_" + name, Help: help}, labels)
}

func (f factory) plainCounter(name, help string) prometheus.Counter {
	return f.counter(name, help).WithLabelValues()
}

// counterOf starts each given value of its one label at 0, so that a rate exists before the first event.
func (f factory) counterOf(name, help, label string, values ...string) *prometheus.CounterVec {
	counter := f.counter(name, help, label)
	for _, value := range values {
		counter.WithLabelValues(value)
	}
	return counter
}

func (f factory) gauge(name, help string) prometheus.Gauge {
	return f.auto.NewGauge(prometheus.GaugeOpts{Name: "refract_" + name, Help: help})
}

func (f factory) histogram(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
	options := prometheus.HistogramOpts{Name: "refract_" + name, Help: help, Buckets: buckets}
	return f.auto.NewHistogramVec(options, labels)
}

// Outcome is what the cache did for a request.
type Outcome int

// The outcomes. Uncached is for errors and for routes that serve no image.
const (
	Uncached Outcome = iota
	Miss
	MemoryHit
	DiskHit
	SharedHit
	outcomes
)

func (o Outcome) String() string { return [...]string{"none", "miss", "memory", "disk", "shared"}[o] }

// Proxy holds the metrics of the request path.
type Proxy struct {
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	// resolved spares each request the search for its labels.
	resolved [600][outcomes]atomic.Pointer[requestSeries]

	SentBytes, SavedBytes, OriginBytes, StaleResponses, Purges prometheus.Counter
	Renders                                                    *prometheus.CounterVec
	RenderTime                                                 *prometheus.HistogramVec

	originRequests, originErrors, requestsByOrigin *prometheus.CounterVec
	originTime, timeByOrigin                       *prometheus.HistogramVec
}

type requestSeries struct {
	count   prometheus.Counter
	latency prometheus.Observer
}

// NewProxy registers the request path's metrics.
func NewProxy(registry prometheus.Registerer) *Proxy {
	f := factory{promauto.With(registry)}
	p := &Proxy{
		requests: f.counter("requests_total", "Requests answered.", "status", "cache"),
		latency: f.histogram("request_duration_seconds",
			"Time until the answer was ready to send.", requestBuckets, "status", "cache"),
		SentBytes: f.plainCounter("response_bytes_total", "Body bytes sent."),
		SavedBytes: f.plainCounter("bytes_saved_total",
			"Bytes by which the variants sent were smaller than their originals."),
		StaleResponses: f.plainCounter("stale_responses_total",
			"Answers given although the origin could not confirm them."),
		Purges:  f.plainCounter("purges_total", "Purges carried out."),
		Renders: f.counter("renders_total", "Images rendered.", "format", "path"),
		RenderTime: f.histogram("render_duration_seconds",
			"Time of a render, without its wait for a worker.", workBuckets, "format", "path"),
		originRequests: f.counterOf("origin_requests_total",
			"Reads from the origin.", "result", readResults...),
		originErrors: f.counterOf("origin_errors_total",
			"Reads from the origin that failed.", "kind", "error", "timeout"),
		originTime: f.histogram("origin_duration_seconds",
			"Time of a read from the origin, with its download.", workBuckets),
		requestsByOrigin: f.counter("bucket_origin_requests_total",
			"Reads from each origin, by the bucket whose own it is, or * for the main one.", "origin", "result"),
		timeByOrigin: f.histogram("bucket_origin_duration_seconds",
			"Time of a read from each origin, with its download.", workBuckets, "origin"),
		OriginBytes: f.plainCounter("origin_bytes_total", "Bytes read from the origins, cached or streamed."),
	}
	p.series(http.StatusOK, Miss)
	p.Renders.WithLabelValues("webp", "tuned")
	return p
}

func (p *Proxy) series(status int, outcome Outcome) *requestSeries {
	slot := &p.resolved[status][outcome]
	if slot.Load() == nil {
		labels := []string{strconv.Itoa(status), outcome.String()}
		slot.Store(&requestSeries{p.requests.WithLabelValues(labels...), p.latency.WithLabelValues(labels...)})
	}
	return slot.Load()
}

// Answered counts a request.
func (p *Proxy) Answered(status int, outcome Outcome, took time.Duration) {
	series := p.series(status, outcome)
	series.count.Inc()
	series.latency.Observe(took.Seconds())
}

// Upgrades holds the metrics of the variants that are encoded again in the background.
type Upgrades struct {
	Outcomes   *prometheus.CounterVec
	Queued     prometheus.Gauge
	SavedBytes prometheus.Counter
}

// NewUpgrades registers the upgrades' metrics.
func NewUpgrades(registry prometheus.Registerer) *Upgrades {
	f := factory{promauto.With(registry)}
	return &Upgrades{
		Outcomes: f.counterOf("upgrades_total", "Variants that were taken up for a smaller format.",
			"result", "smaller", "not_smaller", "shared", "failed", "dropped"),
		Queued: f.gauge("upgrade_queue_length", "Variants that wait for a smaller format, or are being encoded."),
		SavedBytes: f.plainCounter("upgrade_bytes_saved_total",
			"Bytes by which the upgraded variants sent were smaller than their first format."),
	}
}

// Workers holds the metrics of the render pool.
type Workers struct {
	Count, Busy, Queued, QueueCapacity                prometheus.Gauge
	Resident, Reserved, LibvipsMemory, LibvipsHighest prometheus.Gauge
	Sandbox                                           *prometheus.GaugeVec
	Shed, Restarts, Abandoned, Copies                 *prometheus.CounterVec
	QueueTime                                         prometheus.Observer
}

// NewWorkers registers the render pool's metrics.
func NewWorkers(registry prometheus.Registerer) *Workers {
	f := factory{promauto.With(registry)}
	return &Workers{
		Count:          f.gauge("workers", "Worker processes that are running."),
		Busy:           f.gauge("workers_busy", "Workers that have a render."),
		Queued:         f.gauge("queue_length", "Renders waiting for a worker."),
		QueueCapacity:  f.gauge("queue_capacity", "Renders that may wait."),
		Resident:       f.gauge("worker_memory_bytes", "Memory of all workers, each as of its last render."),
		Reserved:       f.gauge("render_memory_reserved_bytes", "Estimated memory of the renders under way."),
		LibvipsMemory:  f.gauge("libvips_memory_bytes", "Memory that libvips holds in all workers between renders."),
		LibvipsHighest: f.gauge("libvips_memory_peak_bytes", "Sum of the most that libvips has held in each worker."),
		Shed: f.counterOf("shed_total",
			"Renders refused for lack of capacity.", "reason", "queue_full", "queue_timeout", "memory"),
		Restarts: f.counterOf("worker_restarts_total",
			"Workers replaced.", "reason", "crash", "timeout", "memory", "abandoned", "overran", "recalled"),
		Copies: f.counterOf("working_copies_total",
			"Decoded sources that were kept, and that spared a render its decoding.", "event", "made", "used"),
		Abandoned: f.counterOf("abandoned_total",
			"Renders given up because nobody waited for them.", "stage", "queued", "running"),
		Sandbox: f.auto.NewGaugeVec(prometheus.GaugeOpts{
			Name: "refract_sandbox",
			Help: "1 for each part of the workers' sandbox that is in force.",
		}, []string{"part"}),
		QueueTime: f.histogram("queue_duration_seconds",
			"Time that a render waited for a worker.", workBuckets).WithLabelValues(),
	}
}

// Fleet holds the metrics of the stream of changes.
type Fleet struct {
	Connected, Unsent prometheus.Gauge
	Changes           *prometheus.CounterVec
	Gaps              prometheus.Counter
}

// NewFleet registers the stream's metrics.
func NewFleet(registry prometheus.Registerer) *Fleet {
	f := factory{promauto.With(registry)}
	return &Fleet{
		Connected: f.gauge("redis_connected", "1 while the node follows the stream of changes."),
		Unsent:    f.gauge("redis_unsent_changes", "Changes that wait to be sent to other nodes."),
		Changes: f.counterOf("redis_changes_total",
			"Changes that went through the stream.", "direction", "sent", "received"),
		Gaps: f.plainCounter("redis_gaps_total", "Times that the node could not catch up, and revalidated everything."),
	}
}

// NewDroppedLines registers the access log's metric.
func NewDroppedLines(registry prometheus.Registerer) prometheus.Counter {
	f := factory{promauto.With(registry)}
	return f.plainCounter("access_log_dropped_total", "Lines of the access log that could not be written in time.")
}
