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

type limiter struct {
	perSecond rate.Limit
	burst     int
	clients   *boundedmap.Map[*rate.Limiter]
}

// newLimiter returns nil if misses are not limited.
func newLimiter(config Config) *limiter {
	if config.MissesPerSecond <= 0 {
		return nil
	}
	return &limiter{
		perSecond: rate.Limit(config.MissesPerSecond),
		burst:     max(1, config.MissBurst),
		clients:   boundedmap.New[*rate.Limiter](maxClients),
	}
}

func (l *limiter) allow(client string) bool {
	fullAllowance := func() *rate.Limiter { return rate.NewLimiter(l.perSecond, l.burst) }
	return l.clients.Ensure(client, fullAllowance).Allow()
}

// charge counts a request against its client, once, when it is about to cause work.
func (p *Proxy) charge(v *requestState) error {
	if v.charged {
		return nil
	}
	v.charged = true
	return p.Charge(v.ctx)
}

// Charge counts one piece of work for an origin or a worker against a client's
// rate limit, and returns the refusal if that is used up. A nil ctx is the server itself.
func (p *Proxy) Charge(ctx *fasthttp.RequestCtx) error {
	if p.limiter == nil || ctx == nil {
		return nil
	}
	return p.limiter.charge(p.clientOf(ctx))
}

// Charger returns [Proxy.Charge] for a request's client. It may be called after the request has ended.
func (p *Proxy) Charger(ctx *fasthttp.RequestCtx) func() error {
	if p.limiter == nil || ctx == nil {
		return func() error { return nil }
	}
	client := p.clientOf(ctx)
	return func() error { return p.limiter.charge(client) }
}

func (l *limiter) charge(client string) error {
	if l.allow(client) {
		return nil
	}
	const message = "this client makes more than %g requests a second that no cache can answer (rate-limit)"
	e := fault.New(http.StatusTooManyRequests, "rate_limited", message, l.perSecond)
	e.RetryAfter = time.Duration(float64(time.Second) / float64(l.perSecond))
	return e
}

func (p *Proxy) clientOf(ctx *fasthttp.RequestCtx) string {
	if ctx == nil {
		return ""
	}
	client := p.ClientAddress(ctx)
	if client.Is6() {
		// One subscriber has a whole /64.
		client = netip.PrefixFrom(client, 64).Masked().Addr()
	}
	return client.String()
}

// ClientAddress returns who is asking. It follows X-Forwarded-For from the
// right only while the hop is a trusted proxy: the rest is the client's to forge.
func (p *Proxy) ClientAddress(ctx *fasthttp.RequestCtx) netip.Addr {
	client, _ := netip.AddrFromSlice(ctx.RemoteIP())
	client = client.Unmap()
	var hops []string
	for _, line := range ctx.Request.Header.PeekAll("X-Forwarded-For") {
		hops = append(hops, strings.Split(string(line), ",")...)
	}
	for _, hop := range slices.Backward(hops) {
		if !p.isTrustedProxy(client) {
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

func (p *Proxy) isTrustedProxy(peer netip.Addr) bool {
	return slices.ContainsFunc(p.config.TrustedProxies, func(trusted netip.Prefix) bool {
		return trusted.Contains(peer)
	})
}

// parseHop reads an address, with or without a port.
func parseHop(hop string) (netip.Addr, error) {
	if withPort, err := netip.ParseAddrPort(hop); err == nil {
		return withPort.Addr(), nil
	}
	return netip.ParseAddr(hop)
}
