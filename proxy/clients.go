package proxy

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
	"golang.org/x/time/rate"

	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
)

// clients tells clients apart, and limits the rate at which each causes work.
type clients struct {
	trustedProxies []netip.Prefix
	// perSecond is 0 if there is no limit.
	perSecond rate.Limit
	burst     int
	limiters  *boundedmap.Map[*rate.Limiter]
}

func newClients(config Config) *clients {
	return &clients{
		trustedProxies: config.TrustedProxies,
		perSecond:      rate.Limit(max(0, config.MissesPerSecond)),
		burst:          max(1, config.MissBurst),
		limiters:       boundedmap.New[*rate.Limiter](maxClients),
	}
}

// Charge counts one piece of work for an origin or a worker against a client's
// rate limit, and returns the refusal if that is used up. A nil ctx is the server itself.
func (p *Proxy) Charge(ctx *fasthttp.RequestCtx) error { return p.clients.charger(ctx)() }

// Charger returns [Proxy.Charge] for a request's client. It may be called after the request has ended.
func (p *Proxy) Charger(ctx *fasthttp.RequestCtx) func() error { return p.clients.charger(ctx) }

// ClientAddress returns who is asking. It follows X-Forwarded-For from the
// right only while the hop is a trusted proxy: the rest is the client's to forge.
func (p *Proxy) ClientAddress(ctx *fasthttp.RequestCtx) netip.Addr { return p.clients.addressOf(ctx) }

func (c *clients) charger(ctx *fasthttp.RequestCtx) func() error {
	if ctx == nil || c.perSecond == 0 {
		return func() error { return nil }
	}
	client := c.nameOf(ctx)
	return func() error { return c.charge(client) }
}

func (c *clients) charge(client string) error {
	newLimiter := func() *rate.Limiter { return rate.NewLimiter(c.perSecond, c.burst) }
	if c.limiters.Ensure(client, newLimiter).Allow() {
		return nil
	}
	const message = "this client makes more than %g requests a second that no cache can answer (rate-limit)"
	e := fault.New(http.StatusTooManyRequests, "rate_limited", message, c.perSecond)
	e.RetryAfter = time.Duration(float64(time.Second) / float64(c.perSecond))
	return e
}

func (c *clients) nameOf(ctx *fasthttp.RequestCtx) string {
	if ctx == nil {
		return ""
	}
	client := c.addressOf(ctx)
	if client.Is6() {
		// One subscriber has a whole /64.
		client = netip.PrefixFrom(client, 64).Masked().Addr()
	}
	return client.String()
}

func (c *clients) addressOf(ctx *fasthttp.RequestCtx) netip.Addr {
	client, _ := netip.AddrFromSlice(ctx.RemoteIP())
	client = client.Unmap()
	var hops []string
	for _, line := range ctx.Request.Header.PeekAll("X-Forwarded-For") {
		hops = append(hops, strings.Split(string(line), ",")...)
	}
	for _, hop := range slices.Backward(hops) {
		if !slices.ContainsFunc(c.trustedProxies, func(trusted netip.Prefix) bool { return trusted.Contains(client) }) {
			break
		}
		address, err := parseHop(strings.TrimSpace(hop))
		if err != nil {
			break
		}
		client = address.Unmap().WithZone("")
	}
	return client
}

// parseHop reads an address, with or without a port.
func parseHop(hop string) (netip.Addr, error) {
	if withPort, err := netip.ParseAddrPort(hop); err == nil {
		return withPort.Addr(), nil
	}
	return netip.ParseAddr(hop)
}
