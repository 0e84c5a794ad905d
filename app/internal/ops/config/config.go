// Package config holds the settings of a node. A route group declares its own,
// as a [Part].
package config

import (
	"cmp"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/ops/worker"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Config is every setting but those of the route groups.
type Config struct {
	Origin        string
	OriginOptions origin.Options
	Public        []string

	Keys                    auth.Config
	SystemBucket, PublicURL string
	EmbedTokenLife          time.Duration

	Listen, AdminListen, AdminToken               string
	ClientTimeout, ShutdownDelay, ShutdownTimeout time.Duration
	RateLimit                                     float64
	RateBurst                                     int
	TrustedProxies                                []netip.Prefix

	CacheDir               string
	CacheDisk, CacheMemory int64
	CacheControl           string
	Freshness              proxy.Freshness

	SharedBucket, SharedEndpoint string
	SharedDays                   int
	Redis, RedisStream           string

	Formats                []transform.Format
	TunedPath, ClientHints bool
	FaceCascade            string
	WebPEffort             int
	Limits                 transform.Limits

	Workers, QueueSize          int
	QueueTimeout, RenderTimeout time.Duration
	RenderMemory, WorkerMemory  int64

	LogLevel     slog.Level
	LogFormat    string
	AccessLog    bool
	OTLPEndpoint string
	TraceShare   float64

	// These have a structure, so only the file can set them.
	Presets            map[string]string
	Watermarks         map[string]proxy.Watermark
	Policies           map[string]*access.Policy
	BucketCacheControl setting.ByBucket[string]
}

// Parser returns the parser of these presets, limits and watermarks.
func (c *Config) Parser() (*transform.Parser, error) {
	return transform.NewParser(c.Presets, c.Limits, slices.Collect(maps.Keys(c.Watermarks))...)
}

// OpenSharedBucket returns the shared tier's bucket, without a request.
func (c *Config) OpenSharedBucket() (*fleet.Bucket, error) {
	return fleet.OpenBucket(cmp.Or(c.SharedEndpoint, c.Origin), c.SharedBucket, c.OriginOptions)
}

// Transform returns the renderer's settings.
func (c *Config) Transform() transform.Config {
	cascade, _ := os.ReadFile(c.FaceCascade)
	return transform.Config{
		Limits:          c.Limits,
		GeneralPathOnly: !c.TunedPath,
		WebPEffort:      c.WebPEffort,
		FaceCascade:     cascade,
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
		Log:           log,
	}
}

// fillDerived sets the defaults that depend on the machine or on other settings.
func (c *Config) fillDerived() {
	if c.Workers == 0 {
		c.Workers = max(2, runtime.GOMAXPROCS(0))
	}
	if c.RenderMemory == 0 {
		c.RenderMemory = machineMemory() / 2
	}
	if c.FaceCascade == "" {
		c.FaceCascade = installedCascade()
	}
	if c.RateBurst == 0 {
		c.RateBurst = max(1, int(5*c.RateLimit))
	}
}
