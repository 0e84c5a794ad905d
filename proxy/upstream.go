package proxy

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/origin"
)

const (
	// maxFetches bounds the downloads under way from one origin, so that its outage blocks no other origin.
	maxFetches = 128
	// One retry gets past a stalled connection and still reports an outage promptly.
	fetchAttempts = 2
	retryPause    = 50 * time.Millisecond

	// mainOrigin stands for the buckets that have no origin of their own.
	mainOrigin = "*"
)

// upstream is what the proxy keeps for one origin.
type upstream struct {
	name    string
	slots   *semaphore.Weighted
	metrics metrics.Origin
}

type upstreams map[string]*upstream

func newUpstreams(config Config, m *metrics.Proxy) upstreams {
	all := upstreams{}
	add := func(bucket, name string) {
		all[bucket] = &upstream{name, semaphore.NewWeighted(maxFetches), m.Origin(bucket)}
	}
	add(mainOrigin, config.OriginName)
	for bucket, name := range config.BucketOrigins {
		add(bucket, name)
	}
	return all
}

// of takes a bucket, or an object's label.
func (all upstreams) of(label string) *upstream {
	bucket, _, _ := strings.Cut(label, "/")
	if own := all[bucket]; own != nil {
		return own
	}
	return all[mainOrigin]
}

// getFromOrigin is the one way to the origin, so that every byte from there is counted.
func (ss *sourceStore) getFromOrigin(
	ctx context.Context, n name, options origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	object, body, err := ss.origin.Get(ctx, n.bucket, n.key, options)
	if err != nil {
		return object, nil, err
	}
	return object, countedBody{body, ss.metrics.OriginBytes}, nil
}

type countedBody struct {
	io.ReadCloser
	bytes prometheus.Counter
}

func (b countedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.bytes.Add(float64(n))
	return n, err
}

// withRetry counts each attempt to read the origin, and repeats one whose error may be transient.
func (u *upstream) withRetry(ctx context.Context, read func() error) error {
	for attempt := 1; ; attempt++ {
		started := time.Now()
		err := read()
		result := "error"
		switch {
		case err == nil, errors.Is(err, errHeldLimit):
			result = "ok"
		case errors.Is(err, origin.ErrNotModified):
			result = "not_modified"
		case errors.Is(err, origin.ErrNotFound):
			result = "not_found"
		}
		u.metrics.Read(result, errors.Is(err, origin.ErrTimeout), time.Since(started))
		if result != "error" || !origin.MayPass(err) || attempt == fetchAttempts || ctx.Err() != nil {
			return err
		}
		time.Sleep(retryPause)
	}
}
