package graphql

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/99designs/gqlgen/graphql"
	"github.com/valyala/fasthttp"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/internal/fault"
)

const (
	// maxReads counts objects and listings. Drawing has its own bound, as it reads all of a container's children.
	maxReads        = 5000
	maxDrawingReads = 20_000
	// maxValues bounds an answer, in which one object can stand many times.
	maxValues = 200_000
	// textInValue is how much of a long text counts as one value.
	textInValue = 100
)

// caller is who has sent an operation, and how.
type caller struct {
	who auth.Principal
	// unidentified is set unless a user or service_role is asking.
	unidentified error
	base         string
	onlyReads    bool
	socket       *socket
	// charge counts a write against the rate limit. hasPaid says that the request itself has paid for one.
	charge  func() error
	hasPaid atomic.Bool
}

type (
	callerKey struct{}
	viewKey   struct{}
)

func (a *api) identify(ctx *fasthttp.RequestCtx) *caller {
	c := &caller{base: a.Linker.Base(ctx), charge: a.Proxy.Charger(ctx)}
	c.hasPaid.Store(true)
	c.set(a.Guard.Identify(ctx))
	return c
}

func (c *caller) set(who auth.Principal, err error) {
	c.who, c.unidentified = who, nil
	if err != nil && fault.From(err).Code != errAnonymous.Code {
		c.unidentified = err
	} else if !who.SignedIn() {
		c.unidentified = errAnonymous
	}
}

func callerOf(ctx context.Context) *caller {
	c, _ := ctx.Value(callerKey{}).(*caller)
	return c
}

// view is the objects as one answer sees them. It reads each thing once, and only so many.
type view struct {
	*api
	*caller
	// memoized holds a func() (any, error) for each thing that was asked for.
	memoized                    sync.Map
	reads, drawingReads, values atomic.Int64
	// exceeded replaces the answer. Until then the resolvers give nothing, as an error each would be a flood.
	exceeded atomic.Pointer[fault.Error]
}

func viewOf(ctx context.Context) *view {
	v, _ := ctx.Value(viewKey{}).(*view)
	return v
}

// withView gives each answer, and so each event of a subscription, a view of its own.
func (a *api) withView(ctx context.Context, next graphql.ResponseHandler) *graphql.Response {
	v := &view{api: a, caller: callerOf(ctx)}
	response := next(context.WithValue(ctx, viewKey{}, v))
	if limit := v.exceeded.Load(); limit != nil && response != nil {
		return &graphql.Response{Errors: gqlerror.List{a.publicError(limit)}}
	}
	return response
}

// changed makes the fields after a mutation read anew.
func (v *view) changed() { v.memoized.Clear() }

func memoize[T any](v *view, key any, read func() (T, error)) (value T, _ error) {
	once, _ := v.memoized.LoadOrStore(key, sync.OnceValues(func() (T, error) {
		if v.reads.Add(1) > maxReads {
			v.exceeded.Store(overLimit("the operation reads over the limit of %d objects and lists", maxReads))
			return value, nil
		}
		return read()
	}))
	result, _ := once.(func() (T, error))
	return result()
}

// load gives nil for a missing object. It does not ask whether the caller may read it.
func (v *view) load(ctx context.Context, id string) (*inventory.Object, error) {
	return memoize(v, id, func() (*inventory.Object, error) { return v.inventory.Get(ctx, id) })
}

// find gives nil for a missing object and a forbidden one alike.
func (v *view) find(ctx context.Context, id string) (none *inventory.Object, _ error) {
	if id == "" {
		return none, nil
	}
	o, err := v.load(ctx, id)
	if !o.MayRead(v.who) {
		return none, err
	}
	return o, nil
}

func (v *view) mayChange(o *inventory.Object) error {
	switch {
	case !o.MayRead(v.who):
		return inventory.ErrMissing
	case !o.MayChange(v.who):
		return errNotYours
	}
	return nil
}

func (v *view) findToChange(ctx context.Context, id string) (*inventory.Object, error) {
	o, err := v.find(ctx, id)
	if err != nil {
		return nil, err
	}
	return o, v.mayChange(o)
}

// reserve reports whether the answer has room for so many more values.
func (v *view) reserve(values int) bool {
	if v.values.Add(int64(values)) > maxValues {
		v.exceeded.CompareAndSwap(nil, overLimit("the answer is over the limit of %d values", maxValues))
	}
	return v.exceeded.Load() == nil
}

// reserveObjects counts the fields that the current one selects of each.
func (v *view) reserveObjects(ctx context.Context, objects ...*inventory.Object) bool {
	fields, values := graphql.CollectFieldsCtx(ctx, []string{"ObjectInstance"}), 0
	for _, o := range objects {
		for _, field := range fields {
			values++
			if field.Name == "description" && o.Description != nil {
				values += len(*o.Description) / textInValue
			} else if field.Name == "statuses" {
				values += len(o.Statuses)
			}
		}
	}
	return v.reserve(values)
}
