package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/config"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/worker"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// node is the parts of one server, wired together.
type node struct {
	cache    *cache.Cache
	workers  *worker.Pool
	proxy    *proxy.Proxy
	registry *prometheus.Registry

	background sync.WaitGroup
	stop       context.CancelFunc
}

func assemble(c *config.Config, log *slog.Logger) (*node, error) {
	store, err := origin.Open(c.Origin, c.OriginOptions)
	if err != nil {
		return nil, err
	}
	parser, err := transform.NewParser(c.Presets, c.Limits)
	if err != nil {
		return nil, err
	}
	n := &node{}
	n.cache, err = cache.Open(cache.Config{MemoryBytes: c.CacheMemory, DiskBytes: c.CacheDisk, Dir: c.CacheDir, Log: log})
	if err != nil {
		return nil, fmt.Errorf("%w; give each server its own --cache-dir", err)
	}
	n.registry = metrics.NewRegistry(currentVersion(), n.cache)
	n.workers, err = worker.Start(worker.Config{
		Transform: c.Transform(), Workers: c.Workers, QueueSize: c.QueueSize, QueueTimeout: c.QueueTimeout, RenderTimeout: c.RenderTimeout,
		RenderMemory: c.RenderMemory, WorkerMemory: c.WorkerMemory, Log: log, Metrics: n.registry,
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting a worker: %w", err), n.cache.Close())
	}
	cacheControl := map[string]string{}
	for name, bucket := range c.Buckets {
		cacheControl[name] = bucket.CacheControl
	}
	n.proxy = proxy.New(proxy.Config{
		Origin: store, OriginName: originName(c), Cache: n.cache, Parser: parser, Renderer: n.workers, Authorize: publicOnly(c.Public),
		Limits: c.Limits, Formats: c.Formats, Freshness: c.Freshness, CacheControl: c.CacheControl, BucketCacheControl: cacheControl,
		MissesPerSecond: c.RateLimit, MissBurst: c.RateBurst, TrustedProxies: c.TrustedProxies, Log: log, Metrics: n.registry,
	})

	var ctx context.Context
	ctx, n.stop = context.WithCancel(context.Background())
	n.background.Go(func() {
		if err := store.Ping(ctx); err != nil && ctx.Err() == nil {
			log.Warn("the origin does not answer; only what is cached can be served", "error", err)
		}
	})
	if watcher, ok := store.(origin.Watcher); ok && c.Notifications {
		n.background.Go(func() { n.proxy.Follow(ctx, watcher) })
	}
	return n, nil
}

func (n *node) close() {
	n.stop()
	n.background.Wait()
	n.workers.Close()
	n.proxy.Close()
	_ = n.cache.Close()
}

func publicOnly(public []string) func(*fasthttp.RequestCtx, proxy.Request) (proxy.Request, error) {
	return func(_ *fasthttp.RequestCtx, r proxy.Request) (proxy.Request, error) {
		if slices.Contains(public, "*") || slices.Contains(public, r.Bucket()) {
			return r, nil
		}
		return r, fault.New(http.StatusUnauthorized, "unauthorized", "this bucket is not public")
	}
}

// originName identifies the origin without its password.
func originName(c *config.Config) string {
	if remote, err := url.Parse(c.Origin); err == nil && remote.Host != "" {
		return remote.Redacted()
	}
	dir, _ := filepath.Abs(c.Origin)
	return dir
}
