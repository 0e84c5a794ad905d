package proxy

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/purgescope"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// Config wires a proxy. The first five fields are required.
type Config struct {
	Origin   origin.Store
	Cache    *cache.Cache
	Parser   *transform.Parser
	Renderer Renderer
	// Authorize is asked on every request, before any cache. Its error is the response.
	Authorize func(*fasthttp.RequestCtx, Request) (Request, error)

	// Shared, if set, is asked before a render, and gets what is rendered.
	Shared *cache.Shared
	// SharedWait, if above 0, is the longest usual latency of Shared for which a render waits. Beyond
	// it, the render starts beside the lookup, unless most lookups have lately been hits.
	SharedWait time.Duration
	// OriginName keeps apart what different origins left in one cache.
	OriginName string
	// BucketOrigins does so for the buckets that Origin takes from elsewhere. Each
	// also gets its own share of the downloads, and its own metrics.
	BucketOrigins map[string]string
	Limits        transform.Limits
	// Formats lists what format=auto may pick, best first.
	Formats []transform.Format
	// UpgradeFormats may hold AVIF, into which a variant of format=auto that is
	// asked for again is then encoded in the background.
	UpgradeFormats []transform.Format
	Freshness      Freshness
	// ClientHints lets Sec-CH-DPR, Sec-CH-Width and Save-Data adjust a transform.
	ClientHints bool
	Watermarks  map[string]Watermark
	// CacheControl is the header for objects that declare none. What
	// BucketCacheControl returns, if it is set, overrides both.
	CacheControl       string
	BucketCacheControl func(bucket string) string
	// Fallback, if set, returns the key of a bucket's fallback image, or "".
	Fallback func(bucket string) string
	// MissesPerSecond, if above 0, bounds the origin reads and renders that one
	// client causes, after a burst of MissBurst.
	MissesPerSecond float64
	MissBurst       int
	// TrustedProxies are the peers whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	// MaxSources, if above 0, bounds the objects whose state is kept in memory, at about
	// [BytesPerSource] each. One that was forgotten is revalidated at its next request.
	MaxSources int
	// HeldBytes, if above 0, bounds the sources that are held in memory because the disk cache
	// cannot take them. There is always room for one of the largest size.
	HeldBytes int64

	Log     *slog.Logger
	Metrics prometheus.Registerer
}

// Freshness says how long what the origin said is relied on.
type Freshness struct {
	// RevalidateAfter is how long a source is trusted without asking.
	RevalidateAfter time.Duration
	// StaleWhileRevalidate is how much longer it is served while the origin is asked.
	StaleWhileRevalidate time.Duration
	// StaleIfError is how much longer it is served if the origin fails.
	StaleIfError time.Duration
	// RememberFailures is how long a missing or undecodable source is remembered.
	RememberFailures time.Duration
}

// BytesPerSource is about the memory that the proxy takes for an object that it knows.
const BytesPerSource = 1280

// The bounds on what the proxy remembers beside the cache.
const (
	defaultMaxSources = 100_000
	maxQueries        = 4096
	maxSourceTypes    = 16
	maxFailures       = 10_000
	maxClients        = 100_000
)

// Proxy is safe for concurrent use.
type Proxy struct {
	config  Config
	metrics *metrics.Proxy
	// first and last are asked before and after the routes. options alone sees OPTIONS.
	first, mounts, last, options []Claim

	negotiation negotiation
	queries     *boundedmap.Map[*parsedQuery]
	clients     *clients
	sources     *sourceStore
	variants    *variantStore
	cancel      context.CancelFunc
}

// dependencies is what the source store and the variant store both use.
type dependencies struct {
	lifetime context.Context //nolint:containedctx // work is shared between requests, so it ends with the proxy
	cache    *cache.Cache
	shared   *sharedTier
	log      *slog.Logger
	metrics  *metrics.Proxy
}

// New returns a proxy, which must be closed before its cache is.
func New(config Config) *Proxy {
	config.Limits.SourceBytes = cmp.Or(config.Limits.SourceBytes, transform.DefaultLimits().SourceBytes)
	config.Limits.Side = cmp.Or(config.Limits.Side, transform.DefaultLimits().Side)
	config.MaxSources = cmp.Or(max(config.MaxSources, 0), defaultMaxSources)
	config.Log = cmp.Or(config.Log, slog.Default())
	lifetime, cancel := context.WithCancel(context.Background())
	p := &Proxy{
		config:      config,
		metrics:     metrics.NewProxy(config.Metrics),
		negotiation: newNegotiation(config.Formats),
		queries:     boundedmap.New[*parsedQuery](maxQueries),
		clients:     newClients(config),
		cancel:      cancel,
	}
	common := dependencies{lifetime, config.Cache, newSharedTier(config), config.Log, p.metrics}
	p.sources = newSourceStore(common, config)
	p.variants = newVariantStore(common, config, p.sources)
	return p
}

// Close stops the work that runs in the background.
func (p *Proxy) Close() {
	p.cancel()
	p.variants.close()
	p.sources.fetches.Close()
}

// Purge drops all that is cached of one object, or of every key that begins with
// key, or of everything if no bucket is named. When it returns, no later request gets
// the old bytes, and their files are deleted soon after. An error means that it
// may not outlast a restart.
func (p *Proxy) Purge(bucket, key string, prefix bool) error {
	scope := purgescope.Of(bucket, key, prefix)
	// The cache goes first, or a forgotten source could be read back from it.
	err := p.config.Cache.Purge(scope)
	if scope.Prefix {
		p.sources.each(scope.Matches, (*source).forget)
	} else {
		p.Invalidate(bucket, key)
	}
	p.metrics.Purges.Inc()
	return err
}

// Invalidate makes the next request for an object ask the origin. Unlike a
// purge it keeps the variants, which still serve if the content is the same.
func (p *Proxy) Invalidate(bucket, key string) { p.sources.invalidate(bucket + "/" + key) }

// RevalidateAll makes the next request for each object ask the origin, for when
// change notifications may have been missed.
func (p *Proxy) RevalidateAll() {
	p.sources.each(func(string) bool { return true }, (*source).requireCheck)
}
