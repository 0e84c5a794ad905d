package app

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/app/internal/ops/telemetry"
	"github.com/refract/refract/app/internal/ops/worker"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/proxy"
)

// node is the parts of one server, wired together.
type node struct {
	settings
	log *slog.Logger

	origins  *origins.Set
	system   records.Store
	cache    *cache.Cache
	shared   *cache.Shared
	registry *prometheus.Registry
	workers  *worker.Pool
	guard    *access.Guard
	proxy    *proxy.Proxy
	announce changes.Announce
	// stream is nil without Redis.
	stream  *fleet.Stream
	mounted routes.Mounted
	// handle is the proxy's handler, within whatever reports on it.
	handle fasthttp.RequestHandler

	background sync.WaitGroup
	stop       context.CancelFunc
	// closers run last to first, once the background work has ended.
	closers []func()
}

func assemble(c settings, log *slog.Logger) (*node, error) {
	n := &node{settings: c, log: log}
	var running context.Context
	running, n.stop = context.WithCancel(context.Background())
	for _, step := range []func(context.Context) error{
		n.openOrigins,
		n.openCache,
		n.openSharedTier,
		n.startWorkers,
		n.openGuard,
		n.startProxy,
		n.joinFleet,
		n.mountRoutes,
		n.followFleet,
		n.startTelemetry,
	} {
		if err := step(running); err != nil {
			n.close()
			return nil, err
		}
	}
	return n, nil
}

func (n *node) close() {
	n.stop()
	n.background.Wait()
	for _, closer := range slices.Backward(n.closers) {
		closer()
	}
}

func (n *node) openOrigins(running context.Context) (err error) {
	if n.origins, err = origins.Open(n.Origins); err != nil {
		return err
	}
	n.closers = append(n.closers, n.origins.Close)
	n.system = records.Store{
		Bucket: n.origins.System,
		Locks:  &locks.Locks{OriginEnforces: n.origins.EnforcesConditions},
	}
	n.background.Go(func() { n.origins.Report(running, n.OriginUse(), n.log) })
	return nil
}

func (n *node) openCache(context.Context) (err error) {
	n.cache, err = cache.Open(cache.Config{
		MemoryBytes: n.CacheMemory,
		DiskBytes:   n.CacheDisk,
		IndexBytes:  n.IndexMemory(),
		Dir:         n.CacheDir,
		Log:         n.log,
	})
	if err != nil {
		return fmt.Errorf("%w; give each server its own --cache-dir", err)
	}
	n.closers = append(n.closers, func() { _ = n.cache.Close() })
	n.registry = metrics.NewRegistry(currentVersion(), n.cache)
	return nil
}

func (n *node) startWorkers(context.Context) (err error) {
	pool := n.Pool(n.log)
	pool.Metrics = n.registry
	n.workers, err = worker.Start(pool)
	if err != nil {
		return fmt.Errorf("starting a worker: %w", err)
	}
	n.closers = append(n.closers, n.workers.Close)
	if gaps := n.workers.Gaps(); len(gaps) > 0 {
		n.log.Warn("the workers' sandbox is not whole, so a decoder's bug can do more harm", "lacks", gaps.String())
	} else {
		n.log.Info("the workers are confined", "by", strings.Join(sandbox.Parts, ","))
	}
	return nil
}

func (n *node) openGuard(running context.Context) (err error) {
	if n.guard, err = n.Guard(running, n.Keys, n.log); err != nil {
		return err
	}
	if system := n.origins.System; system.HasOrigin() {
		name := system.Name
		if system.Place != (origins.Place{Bucket: origins.DefaultSystemBucket}) {
			name += " " + system.String()
		}
		n.guard.Settings = access.NewPublicBuckets(n.system, n.cache, name, n.Freshness, n.log)
		n.closers = append(n.closers, n.guard.Settings.Close)
	}
	return nil
}

func (n *node) startProxy(context.Context) error {
	if len(n.UpgradeFormats) > 0 && n.CacheMemory == 0 && n.CacheDisk == 0 {
		n.log.Warn("upgrade-formats is ignored, as there is no cache to keep an upgrade in")
		n.UpgradeFormats = nil
	}
	wiring := n.Proxy(n.log)
	wiring.Origin, wiring.BucketOrigins = n.origins, n.origins.OwnOrigins()
	wiring.Cache, wiring.Shared = n.cache, n.shared
	wiring.Parser, wiring.Authorize = n.guard.Parser, n.guard.Authorize
	wiring.Renderer = n.workers
	wiring.Metrics = n.registry
	n.proxy = proxy.New(wiring)
	n.closers = append(n.closers, n.proxy.Close)
	return nil
}

func (n *node) startTelemetry(running context.Context) error {
	n.handle = n.proxy.Handle
	if n.OTLPEndpoint != "" {
		traces, err := telemetry.NewTraces(running, n.OTLPEndpoint, n.TraceShare, currentVersion(), n.log)
		if err != nil {
			return fmt.Errorf("otlp-endpoint: %w", err)
		}
		n.handle = traces.Wrap(n.handle)
		n.closers = append(n.closers, traces.Close)
	}
	if n.AccessLog {
		log := telemetry.NewAccessLog(os.Stdout, metrics.NewDroppedLines(n.registry))
		n.handle = log.Wrap(n.handle, n.proxy.ClientAddress)
		n.closers = append(n.closers, log.Close)
	}
	return nil
}
