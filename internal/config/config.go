// Package config reads the server's settings from flags, the environment and a
// YAML file, in that order of precedence, and reports every mistake at once.
package config

import (
	"cmp"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/refract/refract/internal/access"
	"github.com/refract/refract/internal/auth"
	"github.com/refract/refract/internal/fleet"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Config is every setting of the server.
type Config struct {
	File string

	Origin        string
	OriginOptions origin.Options
	Public        []string

	Keys                            auth.Config
	Studio                          bool
	SystemBucket, PublicURL         string
	MaxUpload                       int64
	UploadTokenLife, EmbedTokenLife time.Duration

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
	Presets       map[string]string
	Buckets       map[string]Bucket
	Watermarks    map[string]proxy.Watermark
	OverviewBonus map[string]float64
}

// Bucket holds the settings of one bucket.
type Bucket struct {
	CacheControl string
	Policy       access.Policy
	// RenderOnUpload names presets.
	RenderOnUpload []string
}

// Bucket returns a bucket's settings, or those of "*".
func (c *Config) Bucket(name string) Bucket {
	if b, named := c.Buckets[name]; named {
		return b
	}
	return c.Buckets[access.AllBuckets]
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
	return transform.Config{Limits: c.Limits, GeneralPathOnly: !c.TunedPath, WebPEffort: c.WebPEffort, FaceCascade: cascade}
}

// declare gives each setting its name, default and help.
func (c *Config) declare() *pflag.FlagSet {
	f := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	f.SortFlags = false
	limits := transform.DefaultLimits()

	setting(f, &c.File, "config", filePath, "", "YAML file of settings")
	setting(f, &c.Origin, "origin", location, "", "where the originals are: DIR, s3+http://HOST:PORT, s3+https://HOST or http(s)://BASE (required)")
	setting(f, &c.Public, "public", listOf(bucketName), "", "buckets that anyone may read, or *")
	setting(f, &c.OriginOptions.Timeout, "origin-timeout", timeout, origin.DefaultTimeout, "longest silence of the origin, for each of two attempts")
	setting(f, &c.OriginOptions.Region, "s3-region", text, "", "S3 region (default: AWS_REGION, else looked up)")
	setting(f, &c.OriginOptions.InstanceRole, "s3-instance-role", boolean, false, "ask the cloud's metadata service for S3 credentials if there are no others")

	setting(f, &c.Keys.Secret, "jwt-secret", text, "", "HS256 secret for bearer tokens and signed URLs; without it or a JWKS, nothing private can be read and nothing written")
	setting(f, &c.Keys.OldSecrets, "jwt-old-secrets", listOf(text), "", "earlier secrets that are still accepted during a rotation")
	setting(f, &c.Keys.JWKS, "jwks", location, "", "URL or file of the public keys for RS256 and ES256 bearer tokens")
	setting(f, &c.Keys.Issuer, "jwt-issuer", text, "", "iss claim that tokens verified by the JWKS must have")
	setting(f, &c.Keys.Audience, "jwt-audience", text, "", "aud claim that tokens verified by the JWKS must have")
	setting(f, &c.SystemBucket, "system-bucket", bucketName, "refract-system", "bucket of the origin that holds Refract's own records")
	setting(f, &c.MaxUpload, "max-upload-bytes", size(1), "100MiB", "largest upload, at most 5GiB")
	setting(f, &c.UploadTokenLife, "upload-url-life", timeout, "2h", "how long a signed upload URL works")
	setting(f, &c.EmbedTokenLife, "embed-url-life", timeout, "7d", "how long the signed URLs in embed snippets and overviews work")
	setting(f, &c.PublicURL, "public-url", baseURL, "", "address at which users reach this server, for absolute URLs (default: the request's Host, over http)")
	setting(f, &c.Studio, "studio", boolean, true, "serve the studio at /studio/")

	setting(f, &c.Listen, "listen", address, "127.0.0.1:8080", "address for images")
	setting(f, &c.AdminListen, "admin-listen", address, "127.0.0.1:9090", "address for the live page, metrics, health checks and purges")
	setting(f, &c.AdminToken, "admin-token", text, "", "bearer token for purges, notifications and pprof; without one they work on loopback only")
	setting(f, &c.ClientTimeout, "client-timeout", timeout, "30s", "how long a client may take to send a request's headers, or stall a body")
	setting(f, &c.ShutdownDelay, "shutdown-delay", duration, "0s", "how long to keep serving after /readyz turns 503, for a load balancer to notice")
	setting(f, &c.ShutdownTimeout, "shutdown-timeout", timeout, "45s", "how long requests under way may take at shutdown")
	setting(f, &c.RateLimit, "rate-limit", decimal(0), 0, "cache misses a second for each client; 0 is no limit")
	setting(f, &c.RateBurst, "rate-burst", count(1, 1e9), 0, "cache misses that a client may cause at once (default: 5 seconds' worth)")
	setting(f, &c.TrustedProxies, "trusted-proxies", listOf(network), "", "addresses or CIDR ranges whose X-Forwarded-For is believed")

	setting(f, &c.CacheDir, "cache-dir", filePath, defaultCacheDir(), "folder of the disk cache")
	setting(f, &c.CacheDisk, "cache-disk", size(0), "10GiB", "size of the disk cache; 0 turns it off")
	setting(f, &c.CacheMemory, "cache-memory", size(0), "256MiB", "size of the memory cache; 0 turns it off")
	setting(f, &c.CacheControl, "cache-control", headerValue, "public, max-age=3600", "Cache-Control for objects that have none of their own")
	setting(f, &c.Freshness.RevalidateAfter, "revalidate-after", duration, "60s", "how long a source is trusted before the origin is asked again")
	setting(f, &c.Freshness.StaleWhileRevalidate, "stale-while-revalidate", duration, "5m", "how much longer it is served while the origin is asked in the background")
	setting(f, &c.Freshness.StaleIfError, "stale-if-error", duration, "24h", "how much longer it is served while the origin is down")
	setting(f, &c.Freshness.RememberFailures, "remember-failures", duration, "10s", "how long a missing or undecodable source is remembered")

	setting(f, &c.SharedBucket, "shared-cache-bucket", bucketName, "", "S3 bucket in which nodes share their variants; it is made if missing, and never served")
	setting(f, &c.SharedEndpoint, "shared-cache-endpoint", location, "", "S3 service of that bucket, written as an origin is (default: the origin)")
	setting(f, &c.SharedDays, "shared-cache-days", count(0, 3650), 30, "days after which that bucket's lifecycle rule deletes a variant; 0 leaves its rules alone")
	setting(f, &c.Redis, "redis", text, "", "URL of the Redis that carries purges, writes and bucket settings to every node")
	setting(f, &c.RedisStream, "redis-stream", text, "refract:changes", "key of the stream in it, one for each fleet")

	setting(f, &c.Formats, "formats", listOf(outputFormat), "webp", "formats that format=auto may pick, best first, such as avif,webp")
	setting(f, &c.TunedPath, "tuned-path", boolean, true, "render JPEG photos without libvips where that is faster")
	setting(f, &c.ClientHints, "client-hints", boolean, false, "let Sec-CH-DPR, Sec-CH-Width and Save-Data adjust transforms")
	setting(f, &c.FaceCascade, "face-cascade", filePath, "", "pigo's facefinder file, for gravity=face (default: the one installed with the binary)")
	setting(f, &c.WebPEffort, "webp-effort", count(1, 6), transform.DefaultWebPEffort, "WebP encoder effort, from 1 (fastest) to 6 (smallest)")
	setting(f, &c.Limits.SourceBytes, "max-source-bytes", size(1), "100MiB", "largest source that is transformed")
	setting(f, &c.Limits.SourceMegapixels, "max-source-megapixels", decimal(1e-6), limits.SourceMegapixels, "most megapixels of a source")
	setting(f, &c.Limits.Frames, "max-frames", count(1, 1e6), limits.Frames, "most frames of an animation")
	setting(f, &c.Limits.AnimationMegapixels, "max-animation-megapixels", decimal(1e-6), limits.AnimationMegapixels, "most megapixels over all frames")
	setting(f, &c.Limits.Side, "max-side", count(1, 1e6), limits.Side, "largest width or height that may be asked for")
	setting(f, &c.Limits.OutputMegapixels, "max-output-megapixels", decimal(1e-6), limits.OutputMegapixels, "most megapixels of an output")

	setting(f, &c.Workers, "workers", count(1, 4096), 0, "render processes (default: one for each CPU, and at least 2)")
	setting(f, &c.QueueSize, "queue-size", count(0, 1e6), 256, "renders that may wait for a worker")
	setting(f, &c.QueueTimeout, "queue-timeout", timeout, "10s", "how long a render may wait")
	setting(f, &c.RenderTimeout, "render-timeout", timeout, "20s", "how long a render may take")
	setting(f, &c.RenderMemory, "render-memory", size(1), "", "memory for all renders under way (default: half of the machine's or container's)")
	setting(f, &c.WorkerMemory, "worker-memory", size(1), "128MiB", "memory that a worker may keep between renders before it is replaced")

	setting(f, &c.LogLevel, "log-level", logLevel, "info", "debug, info, warn or error")
	setting(f, &c.LogFormat, "log-format", oneOf("text", "json"), "text", "text or json")
	setting(f, &c.AccessLog, "access-log", boolean, false, "write a line of JSON for each request to standard output, and answer with its X-Request-Id")
	setting(f, &c.OTLPEndpoint, "otlp-endpoint", baseURL, "", "OpenTelemetry collector that takes traces over OTLP/HTTP")
	setting(f, &c.TraceShare, "trace-share", share, 1, "share of the requests without a traceparent that are traced, from 0 to 1")
	return f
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

// defaultCacheDir is empty where there is no home, as under some service managers.
func defaultCacheDir() string {
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "refract")
}
