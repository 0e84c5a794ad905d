package origin

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

// connections is a pool that is given up whole when a request times out. Go
// would send the retry down the same dead HTTP/2 connection, or down another
// that the same firewall has forgotten. Requests under way keep theirs.
type connections struct {
	pool atomic.Pointer[http.Transport]
}

func newConnections() *connections {
	c := &connections{}
	c.pool.Store(newTransport())
	return c
}

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		MaxIdleConnsPerHost: 128,
		IdleConnTimeout:     time.Minute,
		// Originals are passed through byte for byte.
		DisableCompression: true,
	}
}

func (c *connections) RoundTrip(request *http.Request) (*http.Response, error) {
	pool := c.pool.Load()
	failed := func() {
		if hasTimedOut(request.Context()) && c.pool.CompareAndSwap(pool, newTransport()) {
			pool.CloseIdleConnections()
		}
	}
	response, err := pool.RoundTrip(request)
	if err != nil {
		failed()
		return nil, err
	}
	response.Body = &reportingBody{response.Body, failed}
	return response, nil
}

// CloseIdleConnections has the name that [http.Client] looks for.
func (c *connections) CloseIdleConnections() { c.pool.Load().CloseIdleConnections() }

func hasTimedOut(ctx context.Context) bool {
	cause := context.Cause(ctx)
	return errors.Is(cause, ErrTimeout) || errors.Is(cause, context.DeadlineExceeded)
}

type reportingBody struct {
	io.ReadCloser
	failed func()
}

func (b *reportingBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		b.failed()
	}
	return n, err
}
