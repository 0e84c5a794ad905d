package locks

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bsm/redislock"
	"github.com/redis/go-redis/v9"
)

const (
	// lease is how long a key stays locked after its node has died.
	lease = 10 * time.Second
	// renewals a lease leave room for several to fail.
	renewals = 10
	// outageBackoff keeps an unresponsive Redis from slowing each write that can do without it.
	outageBackoff = 5 * time.Second
	longestPause  = 50 * time.Millisecond
)

// Redis holds locks for a whole fleet.
type Redis struct {
	client *redislock.Client
	prefix string
	lease  time.Duration
	log    *slog.Logger
	// failed is when Redis last failed, and 0 once it has answered again.
	failed atomic.Int64
}

// NewRedis returns the locks of the fleet that has the given name.
func NewRedis(client *redis.Client, fleet string, log *slog.Logger) *Redis {
	return &Redis{client: redislock.New(client), prefix: fleet + ":lock:1:", lease: lease, log: log}
}

func (r *Redis) failedLately() bool { return time.Since(time.Unix(0, r.failed.Load())) < outageBackoff }

// lock takes the places in one order, so that two nodes cannot wait for each
// other. It keeps them until release, and calls lost if it cannot.
func (r *Redis) lock(waiting context.Context, places []Place, lost func()) (release func(), _ error) {
	var names []string
	for _, p := range places {
		names = append(names, r.prefix+p.Bucket+"/"+p.Key)
	}
	slices.Sort(names)
	var releases []func()
	release = func() {
		for _, release := range releases {
			release()
		}
	}
	for _, name := range slices.Compact(names) {
		held, err := r.obtain(waiting, name)
		if err != nil {
			release()
			return nil, err
		}
		releases = append(releases, r.keep(held, lost))
	}
	return release, nil
}

func (r *Redis) obtain(waiting context.Context, name string) (*redislock.Lock, error) {
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		held, err := r.client.Obtain(context.WithoutCancel(waiting), name, r.lease, nil)
		if err != nil && !errors.Is(err, redislock.ErrNotObtained) {
			if r.failed.Swap(time.Now().UnixNano()) == 0 {
				r.log.Warn("Redis gives no locks, so only origins with conditional writes are written to", "error", err)
			}
			return nil, err
		}
		r.failed.Store(0)
		if err == nil {
			return held, nil
		}
		select {
		case <-time.After(pause + rand.N(pause)):
		case <-waiting.Done():
			return nil, errBusy
		}
	}
}

func (r *Redis) keep(held *redislock.Lock, lost func()) (release func()) {
	keeping, stop := context.WithCancel(context.Background())
	go func() {
		renewed := time.Now()
		for {
			select {
			case <-keeping.Done():
				return
			case <-time.After(r.lease / renewals):
			}
			asked := time.Now()
			err := held.Refresh(keeping, r.lease, nil)
			switch {
			case err == nil, keeping.Err() != nil:
				renewed = asked
			// The change must have stopped before another node can have the key.
			case errors.Is(err, redislock.ErrNotObtained), time.Since(renewed) > r.lease/2:
				lost()
				return
			}
		}
	}()
	return func() {
		stop()
		_ = held.Release(context.Background())
	}
}
