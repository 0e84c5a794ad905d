package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/access"
	"github.com/refract/refract/internal/auth"
	"github.com/refract/refract/internal/changes"
	"github.com/refract/refract/internal/config"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/records"
	"github.com/refract/refract/internal/worker"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
)

// node is the parts of one server, wired together.
type node struct {
	*config.Config
	log *slog.Logger

	store origin.Store
	// system has no origin if that can only be read.
	system   records.Store
	cache    *cache.Cache
	registry *prometheus.Registry
	workers  *worker.Pool
	guard    *access.Guard
	proxy    *proxy.Proxy
	announce changes.Announce

	background sync.WaitGroup
	stop       context.CancelFunc
	// closers run last to first, once the background work has ended.
	closers []func()
}

func assemble(c *config.Config, log *slog.Logger) (*node, error) {
	n := &node{Config: c, log: log}
	var running context.Context
	running, n.stop = context.WithCancel(context.Background())
	n.announce = n.apply
	for _, step := range []func(context.Context) error{n.openOrigin, n.openCache, n.startWorkers, n.openGuard, n.startProxy, n.mountRoutes} {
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

func (n *node) openOrigin(running context.Context) (err error) {
	if n.store, err = origin.Open(n.Origin, n.OriginOptions); err != nil {
		return err
	}
	n.system.Origin, _ = n.store.(origin.Writable)
	n.system.Bucket = n.SystemBucket
	n.background.Go(func() {
		if err := n.store.Ping(running); err != nil && running.Err() == nil {
			n.log.Warn("the origin does not answer; only what is cached can be served", "error", err)
		}
	})
	return nil
}

func (n *node) openCache(context.Context) (err error) {
	if n.cache, err = cache.Open(cache.Config{MemoryBytes: n.CacheMemory, DiskBytes: n.CacheDisk, Dir: n.CacheDir, Log: n.log}); err != nil {
		return fmt.Errorf("%w; give each server its own --cache-dir", err)
	}
	n.closers = append(n.closers, func() { _ = n.cache.Close() })
	n.registry = metrics.NewRegistry(currentVersion(), n.cache)
	return nil
}

func (n *node) startWorkers(context.Context) (err error) {
	n.workers, err = worker.Start(worker.Config{
		Transform: n.Transform(), Workers: n.Workers, QueueSize: n.QueueSize, QueueTimeout: n.QueueTimeout, RenderTimeout: n.RenderTimeout,
		RenderMemory: n.RenderMemory, WorkerMemory: n.WorkerMemory, Log: n.log, Metrics: n.registry,
	})
	if err != nil {
		return fmt.Errorf("starting a worker: %w", err)
	}
	n.closers = append(n.closers, n.workers.Close)
	return nil
}

func (n *node) openGuard(running context.Context) (err error) {
	n.guard = &access.Guard{Public: n.Public, Policies: map[string]*access.Policy{}, Reserved: []string{n.SystemBucket}}
	for name, bucket := range n.Buckets {
		n.guard.Policies[name] = &bucket.Policy
	}
	if n.system.Origin != nil {
		n.guard.Settings = access.NewPublicBuckets(n.system, n.cache, originName(n.Config), n.Freshness, n.log)
		n.closers = append(n.closers, n.guard.Settings.Close)
	}
	if n.guard.Parser, err = n.Parser(); err == nil {
		n.guard.Keys, err = auth.NewKeys(running, n.Keys, n.log)
	}
	return err
}

func (n *node) startProxy(running context.Context) error {
	n.proxy = proxy.New(proxy.Config{
		Origin: n.store, OriginName: originName(n.Config), Cache: n.cache, Parser: n.guard.Parser, Renderer: n.workers, Authorize: n.guard.Authorize,
		Limits: n.Limits, Formats: n.Formats, ClientHints: n.ClientHints, Watermarks: n.Watermarks, Freshness: n.Freshness,
		CacheControl: n.CacheControl, BucketCacheControl: func(bucket string) string { return n.Bucket(bucket).CacheControl },
		MissesPerSecond: n.RateLimit, MissBurst: n.RateBurst, TrustedProxies: n.TrustedProxies, Log: n.log, Metrics: n.registry,
	})
	n.closers = append(n.closers, n.proxy.Close)
	if watcher, ok := n.store.(origin.Watcher); ok && n.Notifications {
		n.background.Go(func() { n.proxy.Follow(running, watcher) })
	}
	return nil
}

// apply brings this node's caches up to date with a change.
func (n *node) apply(c changes.Change) error {
	switch c.Kind {
	case changes.Written:
		n.proxy.Invalidate(c.Bucket, c.Key)
	case changes.PurgeKey, changes.PurgePrefix:
		return n.proxy.Purge(c.Bucket, c.Key, c.Kind == changes.PurgePrefix)
	case changes.Settings:
		if n.guard.Settings != nil {
			n.guard.Settings.Forget(c.Bucket)
		}
	}
	return nil
}

// originName identifies the origin without its password.
func originName(c *config.Config) string {
	if remote, err := url.Parse(c.Origin); err == nil && remote.Host != "" {
		return remote.Redacted()
	}
	dir, _ := filepath.Abs(c.Origin)
	return dir
}
