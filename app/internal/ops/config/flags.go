package config

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// declareFlags gives each setting its name, default and help.
func (c *Config) declareFlags(f *pflag.FlagSet) {
	c.declareOrigin(f)
	c.declareAccess(f)
	c.declareListeners(f)
	c.declareCache(f)
	c.declareFleet(f)
	c.declareRendering(f)
	c.declareWorkers(f)
	c.declareReports(f)
	setting.Flag(f, &c.MaxUpload, "max-upload-bytes", setting.Size(1), "100MiB", "largest upload, at most 5GiB")
}

func (c *Config) declareOrigin(f *pflag.FlagSet) {
	setting.Flag(f, &c.Origins.Main, "origin", setting.Location, "",
		"where the originals are: DIR, s3+http://HOST:PORT, s3+https://HOST or http(s)://BASE "+
			"(required, unless every bucket has its own)")
	setting.Flag(f, &c.Public, "public", setting.ListOf(setting.BucketName), "",
		"buckets that anyone may read, or *")
	setting.Flag(f, &c.Origins.Options.Timeout, "origin-timeout", setting.Timeout, origin.DefaultTimeout,
		"longest silence of the origin, for each of two attempts")
	setting.Flag(f, &c.Origins.Options.Region, "s3-region", setting.Text, "",
		"S3 region (default: AWS_REGION, else looked up)")
	setting.Flag(f, &c.Origins.Options.InstanceRole, "s3-instance-role", setting.Boolean, false,
		"ask the cloud's or the container's metadata service for S3 credentials if there are no others")
	setting.Flag(f, &c.Origins.DeclaredOwn, "own-buckets", setting.ListOf(setting.BucketName), "",
		"system and shared-cache buckets that are yours, although their service does not show it")
}

func (c *Config) declareAccess(f *pflag.FlagSet) {
	setting.Flag(f, &c.Keys.Secret, "jwt-secret", setting.Text, "",
		"HS256 secret for bearer tokens and signed URLs; without it or a JWKS, "+
			"nothing private can be read and nothing written")
	setting.Flag(f, &c.Keys.OldSecrets, "jwt-old-secrets", setting.ListOf(setting.Text), "",
		"earlier secrets that are still accepted during a rotation")
	setting.Flag(f, &c.Keys.JWKS, "jwks", setting.Location, "",
		"URL or file of the public keys for RS256 and ES256 bearer tokens")
	setting.Flag(f, &c.Keys.Issuer, "jwt-issuer", setting.Text, "",
		"iss claim that tokens verified by the JWKS must have")
	setting.Flag(f, &c.Keys.Audience, "jwt-audience", setting.Text, "",
		"aud claim that tokens verified by the JWKS must have")
	setting.Flag(f, &c.Keys.PublishableKeys, "publishable-keys", setting.ListOf(setting.Text), "",
		"API keys, such as Supabase's sb_publishable_…, that stand for the role anon")
	setting.Flag(f, &c.Keys.SecretKeys, "secret-keys", setting.ListOf(setting.Text), "",
		"API keys, such as Supabase's sb_secret_…, that stand for service_role")
	setting.Flag(f, &c.Origins.System, "system-bucket", setting.Place, origins.DefaultSystemBucket,
		"BUCKET or BUCKET/PREFIX that holds Refract's own records")
	setting.Flag(f, &c.EmbedTokenLife, "embed-url-life", setting.Timeout, "7d",
		"how long the signed URLs in embed snippets and overviews work")
	setting.Flag(f, &c.PublicURL, "public-url", setting.BaseURL, "",
		"address at which users reach this server, for absolute URLs (default: the request's Host, over http)")
}

func (c *Config) declareListeners(f *pflag.FlagSet) {
	setting.Flag(f, &c.Listen, "listen", setting.Address, "127.0.0.1:8080",
		"address for images")
	setting.Flag(f, &c.AdminListen, "admin-listen", setting.Address, "127.0.0.1:9090",
		"address for the live page, metrics, health checks and purges")
	setting.Flag(f, &c.AdminToken, "admin-token", setting.Text, "",
		"bearer token for purges, notifications and pprof; without one they work on loopback only")
	setting.Flag(f, &c.ClientTimeout, "client-timeout", setting.Timeout, "30s",
		"how long a client may take to send a request's headers, or stall a body")
	setting.Flag(f, &c.ShutdownDelay, "shutdown-delay", setting.Duration, "0s",
		"how long to keep serving after /readyz turns 503, for a load balancer to notice")
	setting.Flag(f, &c.ShutdownTimeout, "shutdown-timeout", setting.Timeout, "45s",
		"how long requests under way may take at shutdown")
	setting.Flag(f, &c.RateLimit, "rate-limit", setting.Decimal(0), 0,
		"requests a second that no cache can answer, for each client; 0 is no limit")
	setting.Flag(f, &c.RateBurst, "rate-burst", setting.Count(1, 1e9), 0,
		"such requests that a client may make at once (default: 5 seconds' worth)")
	setting.Flag(f, &c.TrustedProxies, "trusted-proxies", setting.ListOf(setting.Network), "",
		"addresses or CIDR ranges whose X-Forwarded-For is believed")
}

func (c *Config) declareCache(f *pflag.FlagSet) {
	setting.Flag(f, &c.CacheDir, "cache-dir", setting.Path, defaultCacheDir(),
		"folder of the disk cache")
	setting.Flag(f, &c.CacheDisk, "cache-disk", setting.Size(0), "10GiB",
		"size of the disk cache; 0 turns it off")
	setting.Flag(f, &c.CacheMemory, "cache-memory", setting.Size(0), "",
		"size of the memory cache; 0 turns it off (default: an eighth of the memory, up to 256MiB)")
	setting.Flag(f, &c.CacheDiskEntries, "cache-disk-entries", setting.Count(1, 1e9), 0,
		"most files in the disk cache, for 56 bytes of memory each (default: what a 32nd of the memory holds)")
	setting.Flag(f, &c.CacheSources, "cache-sources", setting.Count(1, 1e9), 0,
		"most sources whose freshness is kept in memory, at 1.3 KB each (default: what a 32nd of the memory holds)")
	setting.Flag(f, &c.CacheControl, "cache-control", setting.HeaderValue, "public, max-age=3600",
		"Cache-Control for objects that have none of their own")
	setting.Flag(f, &c.Freshness.RevalidateAfter, "revalidate-after", setting.Duration, "60s",
		"how long a source is trusted before the origin is asked again")
	setting.Flag(f, &c.Freshness.StaleWhileRevalidate, "stale-while-revalidate", setting.Duration, "5m",
		"how much longer it is served while the origin is asked in the background")
	setting.Flag(f, &c.Freshness.StaleIfError, "stale-if-error", setting.Duration, "24h",
		"how much longer it is served while the origin is down")
	setting.Flag(f, &c.Freshness.RememberFailures, "remember-failures", setting.Duration, "10s",
		"how long a missing or undecodable source is remembered")
}

func (c *Config) declareFleet(f *pflag.FlagSet) {
	setting.Flag(f, &c.Origins.Shared, "shared-cache-bucket", setting.Place, "",
		"BUCKET or BUCKET/PREFIX in S3 in which nodes share their variants; it is made if missing, and never served")
	setting.Flag(f, &c.Origins.SharedEndpoint, "shared-cache-endpoint", setting.Location, "",
		"S3 service of that bucket, written as an origin is (default: the origin)")
	setting.Flag(f, &c.SharedDays, "shared-cache-days", setting.Count(0, 3650), 30,
		"days after which that bucket's lifecycle rule deletes a variant; 0 leaves its rules alone")
	setting.Flag(f, &c.SharedWait, "shared-cache-wait", setting.Timeout, "10ms",
		"longest usual latency of that bucket for which a render waits; beyond it, the two run side by side")
	setting.Flag(f, &c.Redis, "redis", setting.Text, "",
		"URL of the Redis that carries purges, writes and bucket settings to every node, and holds their locks")
	setting.Flag(f, &c.RedisStream, "redis-stream", setting.Text, "refract:changes",
		"key of the stream in it, one for each fleet")
}

func (c *Config) declareRendering(f *pflag.FlagSet) {
	setting.Flag(f, &c.Metadata, "metadata", setting.OneOf("none", "copyright"), "none",
		"what a transform keeps unless its URL says: none, or the author and copyright")
	setting.Flag(f, &c.Formats, "formats", setting.ListOf(outputFormat), "webp",
		"formats that format=auto may pick, best first, such as avif,webp")
	setting.Flag(f, &c.UpgradeFormats, "upgrade-formats", setting.ListOf(upgradeFormat), "",
		"avif, to encode what format=auto is asked for again into that in the background, or none")
	setting.Flag(f, &c.TunedPath, "tuned-path", setting.Boolean, true,
		"decode JPEG, HEIC and PNG without libvips where that is faster, and keep working copies")
	setting.Flag(f, &c.ClientHints, "client-hints", setting.Boolean, false,
		"let Sec-CH-DPR, Sec-CH-Width and Save-Data adjust transforms")
	setting.Flag(f, &c.FaceCascade, "face-cascade", setting.Path, "",
		"pigo's facefinder file, for gravity=face (default: the one installed with the binary)")
	setting.Flag(f, &c.WebPEffort, "webp-effort", setting.Count(1, 6), transform.DefaultWebPEffort,
		"WebP encoder effort, from 1 (fastest) to 6 (smallest)")

	limits := &c.Limits
	usual := transform.DefaultLimits()
	megapixels := setting.Decimal(1e-6)
	setting.Flag(f, &limits.SourceBytes, "max-source-bytes", setting.Size(1), "100MiB",
		"largest source that is transformed")
	setting.Flag(f, &limits.SourceMegapixels, "max-source-megapixels", megapixels, usual.SourceMegapixels,
		"most megapixels of a source")
	setting.Flag(f, &limits.Frames, "max-frames", setting.Count(1, 1e6), usual.Frames,
		"most frames of an animation")
	setting.Flag(f, &limits.AnimationMegapixels, "max-animation-megapixels", megapixels, usual.AnimationMegapixels,
		"most megapixels over all frames")
	setting.Flag(f, &limits.Side, "max-side", setting.Count(1, 1e6), usual.Side,
		"largest width or height that may be asked for")
	setting.Flag(f, &limits.OutputMegapixels, "max-output-megapixels", megapixels, usual.OutputMegapixels,
		"most megapixels of an output")
}

func (c *Config) declareWorkers(f *pflag.FlagSet) {
	setting.Flag(f, &c.Workers, "workers", setting.Count(1, 4096), 0,
		"render processes (default: one for each CPU and one more, but at most one for each 160MiB of memory)")
	setting.Flag(f, &c.QueueSize, "queue-size", setting.Count(0, 1e6), 256,
		"renders that may wait for a worker")
	setting.Flag(f, &c.QueueTimeout, "queue-timeout", setting.Timeout, "10s",
		"how long a render may wait")
	setting.Flag(f, &c.RenderTimeout, "render-timeout", setting.Timeout, "20s",
		"how long a render may take")
	setting.Flag(f, &c.RenderMemory, "render-memory", setting.Size(1), "",
		"memory for all renders under way (default: what the rest leaves, up to half of the memory)")
	setting.Flag(f, &c.WorkerMemory, "worker-memory", setting.Size(1), "",
		"memory that a worker may keep between renders (default: by the memory, 40MiB to 128MiB)")
	setting.Flag(f, &c.WorkerNice, "worker-nice", setting.Count(0, 19), 10,
		"niceness of the workers; above 0, cache hits and the machine's other programs go first")
	setting.Flag(f, &c.Sandbox, "sandbox", setting.OneOf("require", "auto", "off"), "auto",
		"confine the workers: require every part of the sandbox, use what the system has (auto), or off")
}

func (c *Config) declareReports(f *pflag.FlagSet) {
	setting.Flag(f, &c.LogLevel, "log-level", setting.LogLevel, "info",
		"debug, info, warn or error")
	setting.Flag(f, &c.LogFormat, "log-format", setting.OneOf("text", "json"), "text",
		"text or json")
	setting.Flag(f, &c.AccessLog, "access-log", setting.Boolean, false,
		"write a line of JSON for each request to standard output, and answer with its X-Request-Id")
	setting.Flag(f, &c.OTLPEndpoint, "otlp-endpoint", setting.BaseURL, "",
		"OpenTelemetry collector that takes traces over OTLP/HTTP")
	setting.Flag(f, &c.TraceShare, "trace-share", setting.Share, 1,
		"share of the requests without a traceparent that are traced, from 0 to 1")
}

var outputFormat = setting.Kind[transform.Format]{
	Name:    "format",
	Accepts: "jxl, avif, webp, jpeg, png or gif",
	Parse: func(s string) (transform.Format, bool) {
		format := transform.Format(strings.Replace(strings.ToLower(s), "jpg", "jpeg", 1))
		return format, format.Writable()
	},
}

// upgradeFormat takes none, as an empty value would not override the demo's or an example's setting.
var upgradeFormat = setting.Kind[transform.Format]{
	Name:    "format",
	Accepts: "avif or none",
	Parse: func(s string) (transform.Format, bool) {
		format := transform.Format(strings.ToLower(s))
		return format, format == transform.AVIF || format == "none"
	},
}

// defaultCacheDir is empty where there is no home, as under some service managers.
func defaultCacheDir() string {
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "refract")
}
