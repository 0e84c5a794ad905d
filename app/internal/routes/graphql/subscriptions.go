package graphql

import (
	"cmp"
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler/transport"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/internal/fault"
)

const maxSubscriptions = 200

var errExpired = fault.New(http.StatusUnauthorized, access.CodeBadToken, "the token has expired")

// watchers wakes subscriptions. One that is slow gets the latest state, and not each one between.
type watchers struct {
	mutex sync.Mutex
	byID  map[string]map[chan struct{}]bool
}

func (w *watchers) watch(id string) (wake chan struct{}, stop func()) {
	wake = make(chan struct{}, 1)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.byID == nil {
		w.byID = map[string]map[chan struct{}]bool{}
	}
	if w.byID[id] == nil {
		w.byID[id] = map[chan struct{}]bool{}
	}
	w.byID[id][wake] = true
	return wake, func() {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		if delete(w.byID[id], wake); len(w.byID[id]) == 0 {
			delete(w.byID, id)
		}
	}
}

func (w *watchers) onChange(c changes.Change) {
	id, isOfObject := inventory.Changed(c)
	if !isOfObject && c.Kind != changes.Missed {
		return
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	affected := w.byID
	if isOfObject {
		affected = map[string]map[chan struct{}]bool{id: w.byID[id]}
	}
	for _, wakes := range affected {
		for wake := range wakes {
			select {
			case wake <- struct{}{}:
			default:
			}
		}
	}
}

type endReasonKey struct{}

func endReasonOf(ctx context.Context) *atomic.Pointer[error] {
	reason, _ := ctx.Value(endReasonKey{}).(*atomic.Pointer[error])
	return reason
}

// withEndReason reports why a subscription has ended. That must happen in gqlgen's
// own goroutine, which reads it without a lock once its client has gone.
func (a *api) withEndReason(ctx context.Context, next graphql.OperationHandler) graphql.ResponseHandler {
	reason := &atomic.Pointer[error]{}
	respond := next(context.WithValue(ctx, endReasonKey{}, reason))
	return func(ctx context.Context) *graphql.Response {
		response := respond(ctx)
		if why := reason.Load(); response == nil && why != nil && ctx.Err() == nil {
			transport.AddSubscriptionError(ctx, a.publicError(*why))
		}
		return response
	}
}

type subscriptions struct{ *api }

func (s subscriptions) ObjectUpdated(ctx context.Context, id string) (<-chan *inventory.Object, error) {
	c := callerOf(ctx)
	wake, unwatch := s.watchers.watch(id)
	stop := func() {
		unwatch()
		c.socket.subscriptions.Add(-1)
	}
	var err error
	if c.socket.subscriptions.Add(1) > maxSubscriptions {
		err = overLimit("the socket is over the limit of %d subscriptions", maxSubscriptions)
	} else {
		_, err = s.current(ctx, id)
	}
	if err != nil {
		stop()
		return nil, err
	}
	events := make(chan *inventory.Object)
	go func() {
		defer close(events)
		defer stop()
		if err := s.follow(ctx, id, wake, events); err != nil {
			endReasonOf(ctx).Store(&err)
		}
	}()
	return events, nil
}

// current asks anew whether the caller may read the object, as its id may have passed to another.
func (s subscriptions) current(ctx context.Context, id string) (*inventory.Object, error) {
	o, err := s.inventory.Get(ctx, id)
	if !o.MayRead(callerOf(ctx).who) {
		return nil, cmp.Or(err, error(inventory.ErrMissing))
	}
	return o, nil
}

func (s subscriptions) follow(
	ctx context.Context, id string, wake <-chan struct{}, events chan<- *inventory.Object,
) error {
	var expired <-chan time.Time
	if expires := callerOf(ctx).who.Expires; !expires.IsZero() {
		expired = time.After(time.Until(expires))
	}
	var (
		next    *inventory.Object
		sending chan<- *inventory.Object
	)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-expired:
			return errExpired
		case sending <- next:
			sending = nil
		case <-wake:
			var err error
			if next, err = s.current(ctx, id); err != nil {
				return err
			}
			sending = events
		}
	}
}
