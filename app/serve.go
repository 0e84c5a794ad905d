package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/admin"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/ops/gctuner"
	"github.com/refract/refract/app/internal/ops/httpserver"
	"github.com/refract/refract/app/internal/state/origins"
)

func serve(args []string) error {
	c, err := loadSettings(args)
	if err != nil {
		return err
	}
	return serveUntilSignalled(c, func(net.Addr, net.Addr) {})
}

func serveUntilSignalled(c settings, listening func(public, admin net.Addr)) error {
	stopping, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	log := newLogger(c.Config)
	logBudget(c.Config, log)
	if os.Getenv("GOGC") == "" {
		gctuner.Start(c.Budget.Garbage)
	}
	n, err := assemble(c, log)
	if err != nil {
		return err
	}
	defer n.close()

	public, err := listen(stopping, "listen", c.Listen)
	if err != nil {
		return err
	}
	private, err := listen(stopping, "admin-listen", c.AdminListen)
	if err != nil {
		return errors.Join(err, public.Close())
	}
	images := httpserver.New(public, n.handle, n.mounted.RefusesBody, c.ClientTimeout, log)
	adminRoutes := admin.Handler(admin.Config{
		Token:    c.AdminToken,
		Address:  private.Addr(),
		Metrics:  n.registry,
		Ready:    func() error { return readiness(stopping, n) },
		Announce: n.announce,
		Aliases:  n.origins.Aliases,
		Log:      log,
	})
	operators := &http.Server{ReadHeaderTimeout: c.ClientTimeout, IdleTimeout: time.Minute, Handler: adminRoutes}
	defer func() { _ = operators.Close() }()
	failed := make(chan error, 2)
	go func() { failed <- images.Serve() }()
	go func() { failed <- operators.Serve(private) }()
	logStart(c.Config, log, public.Addr(), private.Addr())
	listening(public.Addr(), private.Addr())

	select {
	case err := <-failed:
		return fmt.Errorf("a listener stopped: %w", err)
	case <-stopping.Done():
	}
	// A second signal ends the process at once.
	stop()
	log.Info("shutting down")
	time.Sleep(c.ShutdownDelay)
	draining, cancel := context.WithTimeout(context.Background(), c.ShutdownTimeout)
	defer cancel()
	if err := images.Shutdown(draining); err != nil {
		// Closing the cache under requests that still run is not safe, and not needed.
		log.Error("requests were still under way at shutdown-timeout", "error", err)
		os.Exit(1) //nolint:gocritic // see above
	}
	return nil
}

// readiness leaves the origin out: in an outage every node can still serve its cache.
func readiness(stopping context.Context, n *node) error {
	switch {
	case stopping.Err() != nil:
		return errors.New("shutting down")
	case !n.workers.Ready():
		return errors.New("no worker is running")
	}
	return nil
}

func listen(ctx context.Context, setting, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --%s", err, setting)
	}
	return listener, nil
}

func logStart(c *config.Config, log *slog.Logger, public, private net.Addr) {
	const shortSecret = 32
	hasKeys := c.Keys.AcceptsTokens()
	switch {
	case len(c.Public) == 0 && !hasKeys:
		log.Warn("no bucket is public unless its own settings say so, and no token is accepted; " +
			"use --public BUCKET, --public '*' or --jwt-secret")
	case slices.Contains(c.Public, access.AllBuckets) && hasKeys:
		log.Warn("--public '*' makes every bucket public, whatever its own settings say")
	}
	if c.Keys.Secret != "" && len(c.Keys.Secret) < shortSecret {
		log.Warn("jwt-secret has under 32 characters, so it may be guessed from any signed URL")
	}
	for _, bucket := range slices.Sorted(maps.Keys(c.Policies)) {
		if c.Policies[bucket].MixesFolders() {
			log.Warn("a user whose ID equals an organisation's gets that organisation's folder; "+
				"set owner-prefix and org-prefix, such as user- and org-", "bucket", bucket)
		}
	}
	if c.FaceCascade == "" {
		log.Info("there is no face-cascade, so gravity=face works as smart")
	}
	log.Info("serving", "url", "http://"+public.String(), "admin", "http://"+private.String(),
		"origin", origins.NameOf(c.Origins.Main), "public_buckets", strings.Join(c.Public, ","),
		"workers", c.Workers, "version", currentVersion())
}

func newLogger(c *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// logBudget shows an operator what the defaults came to, and warns of settings that do not fit.
func logBudget(c *config.Config, log *slog.Logger) {
	size := func(bytes int64) string { return strings.ReplaceAll(humanize.IBytes(uint64(bytes)), " ", "") }
	log.Info("memory budget", "limit", size(c.Budget.Limit), "server", size(c.ServerMemory()),
		"cache_memory", size(c.CacheMemory), "workers", c.Workers, "worker_memory", size(c.WorkerMemory),
		"render_memory", size(c.RenderMemory),
		"cache_disk_entries", c.CacheDiskEntries, "cache_sources", c.CacheSources)
	if c.PeakMemory() > c.Budget.Limit {
		log.Warn("the settings allow more memory than there is, so large renders may fail; raise the limit, or lower "+
			"cache-memory, cache-sources, cache-disk-entries, workers, worker-memory or render-memory",
			"allowed", size(c.PeakMemory()), "limit", size(c.Budget.Limit))
	}
}
