// Package config holds the settings of a node. A route group declares its own,
// as a [Part].
package config

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/ops/worker"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// RouteSettings is the settings of a node that its route groups read too.
type RouteSettings struct {
	Origins    origins.Config
	Limits     transform.Limits
	Watermarks map[string]proxy.Watermark
	// KeepsCopyright says that a transform keeps the credit unless its URL says otherwise.
	KeepsCopyright bool
	// Formats lists what format=auto may pick.
	Formats   []transform.Format
	MaxUpload int64
	// OverviewBonus replaces the bonus of the object types that it names.
	OverviewBonus map[string]float64
	ClientTimeout time.Duration
	CacheDir      string
}

// Config is every setting but those that only one route group reads.
type Config struct {
	RouteSettings
	Public []string

	Keys           auth.Config
	PublicURL      string
	EmbedTokenLife time.Duration

	Listen, AdminListen, AdminToken string
	ShutdownDelay, ShutdownTimeout  time.Duration
	RateLimit                       float64
	RateBurst                       int
	TrustedProxies                  []netip.Prefix

	CacheDisk, CacheMemory         int64
	CacheDiskEntries, CacheSources int
	CacheControl                   string
	Freshness                      proxy.Freshness

	SharedDays         int
	SharedWait         time.Duration
	Redis, RedisStream string

	UpgradeFormats         []transform.Format
	TunedPath, ClientHints bool
	FaceCascade            string
	WebPEffort             int

	Workers, QueueSize          int
	QueueTimeout, RenderTimeout time.Duration
	RenderMemory, WorkerMemory  int64
	WorkerNice                  int
	Sandbox                     string
	Budget                      Budget

	Metadata string
	// Fallbacks has the key of each bucket's fallback image.
	Fallbacks setting.ByBucket[string]

	LogLevel     slog.Level
	LogFormat    string
	AccessLog    bool
	OTLPEndpoint string
	TraceShare   float64

	// These have a structure, so only the file can set them.
	Presets            map[string]string
	Policies           map[string]*access.Policy
	BucketCacheControl setting.ByBucket[string]
}

// Parser returns the parser of these presets, limits and watermarks.
func (c *Config) Parser() (*transform.Parser, error) {
	return transform.NewParser(c.Presets, c.Limits, slices.Collect(maps.Keys(c.Watermarks))...)
}

// OriginUse returns what a server with these settings does with its origins.
func (c *Config) OriginUse() origins.Use {
	use := origins.Use{Writes: c.Keys.AcceptsTokens(), HasRedis: c.Redis != ""}
	for _, bucket := range c.Origins.Named {
		if policy := cmp.Or(c.Policies[bucket], c.Policies[access.AllBuckets]); policy != nil {
			if len(policy.Rules[access.Write]) > 0 {
				use.WrittenBuckets = append(use.WrittenBuckets, bucket)
			}
		}
	}
	return use
}

// ReservedBuckets returns the buckets that are wholly Refract's own.
func (c *Config) ReservedBuckets() (names []string) {
	for _, place := range []origins.Place{c.Origins.System, c.Origins.Shared} {
		if place.Bucket != "" && place.Prefix == "" {
			names = append(names, place.Bucket)
		}
	}
	return names
}

// Transform returns the renderer's settings.
func (c *Config) Transform() transform.Config {
	cascade, _ := os.ReadFile(c.FaceCascade)
	return transform.Config{
		KeepCopyright:   c.KeepsCopyright,
		Limits:          c.Limits,
		GeneralPathOnly: !c.TunedPath,
		WebPEffort:      c.WebPEffort,
		FaceCascade:     cascade,
	}
}

// Guard returns a guard that verifies tokens with the given keys, and knows no bucket's stored settings.
func (c *Config) Guard(ctx context.Context, keys auth.Config, log *slog.Logger) (g *access.Guard, err error) {
	g = &access.Guard{Public: c.Public, Policies: c.Policies, Reserved: c.ReservedBuckets()}
	if g.Parser, err = c.Parser(); err == nil {
		g.Keys, err = auth.NewKeys(ctx, keys, log)
	}
	return g, err
}

// Proxy returns the proxy's settings, without the parts that it is wired to.
func (c *Config) Proxy(log *slog.Logger) proxy.Config {
	return proxy.Config{
		OriginName:         origins.NameOf(c.Origins.Main),
		SharedWait:         c.SharedWait,
		Limits:             c.Limits,
		Formats:            c.Formats,
		UpgradeFormats:     c.UpgradeFormats,
		ClientHints:        c.ClientHints,
		Watermarks:         c.Watermarks,
		Freshness:          c.Freshness,
		CacheControl:       c.CacheControl,
		BucketCacheControl: c.BucketCacheControl.For,
		Fallback:           c.Fallbacks.For,
		MissesPerSecond:    c.RateLimit,
		MissBurst:          c.RateBurst,
		TrustedProxies:     c.TrustedProxies,
		MaxSources:         c.CacheSources,
		HeldBytes:          c.Budget.Downloads,
		Log:                log,
	}
}

// Pool returns the workers' settings.
func (c *Config) Pool(log *slog.Logger) worker.Config {
	return worker.Config{
		Transform:     c.Transform(),
		Workers:       c.Workers,
		QueueSize:     c.QueueSize,
		QueueTimeout:  c.QueueTimeout,
		RenderTimeout: c.RenderTimeout,
		RenderMemory:  c.RenderMemory,
		WorkerMemory:  c.WorkerMemory,
		Niceness:      c.WorkerNice,
		Sandbox:       sandbox.Mode(c.Sandbox),
		Log:           log,
	}
}

// fillDerived sets the defaults that depend on the machine or on other settings.
func (c *Config) fillDerived(isGiven func(setting string) bool) {
	c.Origins.Options.SpoolDir = c.CacheDir
	c.KeepsCopyright = c.Metadata == "copyright"
	c.fillBudget(machineMemory(), runtime.GOMAXPROCS(0), isGiven)
	if c.FaceCascade == "" {
		c.FaceCascade = installedCascade()
	}
	if c.RateBurst == 0 {
		c.RateBurst = max(1, int(5*c.RateLimit))
	}
}
