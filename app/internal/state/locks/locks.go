// Package locks lets one change of a key run at a time: on this node, and with
// Redis on all of them.
package locks

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/keylock"
)

// waitTimeout bounds the wait for a key, which a slow upload holds for as long as it lasts.
const waitTimeout = 30 * time.Second

var (
	errBusy    = unavailable("object_busy", "another request is still changing this object")
	errNoRedis = unavailable("locks_unavailable",
		"Redis does not answer, and without it this origin cannot keep two writers apart")
)

func unavailable(code, message string) *fault.Error {
	return &fault.Error{Status: http.StatusServiceUnavailable, Code: code, Message: message, RetryAfter: time.Second}
}

// Place is what is locked. A record's has no bucket.
type Place struct{ Bucket, Key string }

// Locks is safe for concurrent use. The zero value locks on this node alone.
type Locks struct {
	// Redis is nil for a node on its own.
	Redis *Redis
	// OriginEnforces reports whether a bucket's origin itself lets only one of
	// racing writers win. Writes to such a one go on while Redis is down.
	OriginEnforces func(ctx context.Context, bucket string) bool

	local keylock.Set[Place]
}

// Hold runs a change while it has the places. The change's context ends if a lock that it needs is lost.
func (l *Locks) Hold(ctx context.Context, places []Place, change func(context.Context) error) error {
	waiting, cancel := context.WithTimeout(ctx, waitTimeout)
	defer cancel()
	unlock, err := l.local.Lock(waiting, places...)
	if err != nil {
		return errBusy
	}
	defer unlock()
	if l.Redis == nil {
		return change(ctx)
	}

	needsRedis := func() bool {
		return slices.ContainsFunc(places, func(p Place) bool { return !l.enforced(ctx, p) })
	}
	if l.Redis.failedLately() && !needsRedis() {
		return change(ctx)
	}
	holding, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	release, err := l.Redis.lock(waiting, places, func() {
		if needsRedis() {
			stop(errNoRedis)
		}
	})
	switch {
	case err == nil:
		defer release()
	case errors.Is(err, errBusy):
		return err
	case needsRedis():
		return errNoRedis.Because(err)
	}
	err = change(holding)
	if err != nil && holding.Err() != nil {
		return context.Cause(holding)
	}
	return err
}

// HoldUnlessEnforced is [Locks.Hold] for a change that ends in one conditional write.
func (l *Locks) HoldUnlessEnforced(ctx context.Context, place Place, change func(context.Context) error) error {
	if l == nil || l.enforced(ctx, place) {
		return change(ctx)
	}
	return l.Hold(ctx, []Place{place}, change)
}

func (l *Locks) enforced(ctx context.Context, p Place) bool {
	return l.OriginEnforces != nil && l.OriginEnforces(ctx, p.Bucket)
}
