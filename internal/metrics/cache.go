package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/refract/refract/cache"
)

// NewRegistry returns a registry with the metrics of the process and of a cache.
func NewRegistry(version string, c *cache.Cache) *prometheus.Registry {
	buildInfo := prometheus.GaugeOpts{
		Name:        "refract_build_info",
		Help:        "Always 1.",
		ConstLabels: prometheus.Labels{"version": version},
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		cacheCollector(c),
		prometheus.NewGaugeFunc(buildInfo, func() float64 { return 1 }),
	)
	return registry
}

func cacheCollector(c *cache.Cache) prometheus.CollectorFunc {
	return func(out chan<- prometheus.Metric) {
		for _, tier := range c.Stats() {
			emit := func(name, help string, kind prometheus.ValueType, value int64) {
				description := prometheus.NewDesc("refract_cache_"+name, help, []string{"tier"}, nil)
				out <- prometheus.MustNewConstMetric(description, kind, float64(value), string(tier.Tier))
			}
			emit("bytes", "Bytes that the tier holds.", prometheus.GaugeValue, tier.Bytes)
			emit("capacity_bytes", "Bytes that the tier may hold.", prometheus.GaugeValue, tier.Capacity)
			emit("entries", "Entries in the tier.", prometheus.GaugeValue, tier.Entries)
			emit("evictions_total", "Entries dropped to make room.", prometheus.CounterValue, tier.Evictions)
			emit("errors_total", "Damaged entries and failed writes.", prometheus.CounterValue, tier.Errors)
		}
	}
}

// WatchShared registers the metrics of a shared tier.
func WatchShared(registry prometheus.Registerer, shared *cache.Shared) {
	const help = "Reads and writes of the shared tier."
	operations := prometheus.NewDesc("refract_shared_cache_operations_total", help, []string{"result"}, nil)
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		for result, count := range shared.Counts() {
			out <- prometheus.MustNewConstMetric(operations, prometheus.CounterValue, float64(count), result)
		}
	}))
}
