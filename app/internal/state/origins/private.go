package origins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// refusalTTL is how long a place stays unusable before its service is asked again.
const refusalTTL = 5 * time.Second

// Private is a place for Refract's own data. What is in it decides what is
// public and what is served, so one that is not the operator's counts as empty,
// and takes no write.
type Private struct {
	Root
	// Setting is the flag that names it.
	Setting string

	declaredOwn bool
	// optional makes a place that our credentials cannot reach count as someone else's.
	optional    bool
	verifiedOwn atomic.Bool
	refused     atomic.Pointer[Unusable]
}

// Unusable says why a private place cannot be used, and what to do.
type Unusable struct {
	Reason, Remedy string
	until          time.Time
}

func (u *Unusable) Error() string { return u.Reason + "; " + u.Remedy }

func isUnusable(err error) bool {
	_, unusable := errors.AsType[*Unusable](err)
	return unusable
}

// HasOrigin reports whether the place is in an origin that could hold it.
func (p *Private) HasOrigin() bool { return p.Origin != nil && p.Writable != nil }

// Check returns nil if the place is the operator's, [origin.ErrNotFound] if its
// bucket has yet to be made, an [*Unusable], or why its origin did not say.
func (p *Private) Check(ctx context.Context) error {
	if !p.HasOrigin() {
		return &Unusable{
			Reason: fmt.Sprintf("the %s %s is in no origin that can be written", p.Setting, p.Place),
			Remedy: fmt.Sprintf("give that bucket an origin of its own, or set --%s BUCKET/PREFIX", p.Setting),
		}
	}
	if p.Capabilities.Owns == nil || p.declaredOwn || p.verifiedOwn.Load() {
		return nil
	}
	if refused := p.refused.Load(); refused != nil && time.Now().Before(refused.until) {
		return refused
	}
	owns, err := p.Capabilities.Owns(ctx, p.Bucket, p.Prefix)
	refused := &Unusable{
		Remedy: fmt.Sprintf("set --%s to a name of your own, or to BUCKET/PREFIX in a bucket that you have", p.Setting),
		until:  time.Now().Add(refusalTTL),
	}
	switch {
	case owns:
		p.verifiedOwn.Store(true)
		return nil
	case err == nil:
		refused.Reason = fmt.Sprintf("the %s %s is not shown to be yours, so it is not trusted", p.Setting, p.Bucket)
		refused.Remedy += "; if it is yours, add --own-buckets " + p.Bucket
	case p.optional && errors.Is(err, origin.ErrDenied):
		refused.Reason = fmt.Sprintf("the %s is out of reach: %v", p.Setting, err)
	default:
		return p.annotate(err)
	}
	p.refused.Store(refused)
	return refused
}

// annotate keeps a failure here from being taken for one of the bucket that a client asked for.
func (p *Private) annotate(err error) error {
	if !origin.MayPass(err) {
		return err
	}
	return fmt.Errorf("the %s %s at %s: %w", p.Setting, p.Place, p.Name, err)
}

// checkRead makes an unusable place look missing.
func (p *Private) checkRead(ctx context.Context) error {
	err := p.Check(ctx)
	if isUnusable(err) {
		return origin.ErrNotFound
	}
	return err
}

func (p *Private) checkWrite(ctx context.Context) error {
	err := p.Check(ctx)
	if isUnusable(err) {
		const message = "this needs a %s that is the operator's own; the server's log says what to set"
		return fault.New(http.StatusNotImplemented, "no_system_bucket", message, p.Setting).Because(err)
	}
	return err
}

// Get tries twice, as the proxy, which retries after a dead connection, is not involved.
func (p *Private) Get(
	ctx context.Context, key string, options origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	if err := p.checkRead(ctx); err != nil {
		return origin.Object{}, nil, err
	}
	object, body, err := p.Root.Get(ctx, key, options)
	if origin.MayPass(err) && ctx.Err() == nil {
		object, body, err = p.Root.Get(ctx, key, options)
	}
	return object, body, p.annotate(err)
}

// List is [Root.List].
func (p *Private) List(ctx context.Context, options origin.ListOptions) iter.Seq2[origin.Listed, error] {
	if err := p.checkRead(ctx); err != nil {
		return failing(origin.IgnoreNotFound(err))
	}
	return p.Root.List(ctx, options)
}

// Put is [origin.ErrNotFound] until the bucket is made.
func (p *Private) Put(ctx context.Context, key string, body io.Reader, options origin.PutOptions) error {
	if err := p.checkWrite(ctx); err != nil {
		return err
	}
	return p.Root.Put(ctx, key, body, options)
}

// Delete is [Root.Delete].
func (p *Private) Delete(ctx context.Context, key string) error {
	if err := p.checkRead(ctx); err != nil {
		return origin.IgnoreNotFound(err)
	}
	return p.Root.Delete(ctx, key)
}

// Make makes the bucket. If someone else was quicker, it has to be shown ours anew.
func (p *Private) Make(ctx context.Context) error {
	err := p.Root.Make(ctx)
	if err == nil || errors.Is(err, origin.ErrConflict) {
		p.verifiedOwn.Store(err == nil)
	}
	return err
}

// Prepare is [Private.Check], after making the bucket if it is missing.
func (p *Private) Prepare(ctx context.Context) error {
	err := p.Check(ctx)
	if err == nil && p.declaredOwn {
		// The setting own-buckets does not say that it exists.
		if exists, unknown := p.Writable.HasBucket(ctx, p.Bucket); !exists && unknown == nil {
			err = origin.ErrNotFound
		}
	}
	if !errors.Is(err, origin.ErrNotFound) {
		return err
	}
	if err := p.Make(ctx); err != nil && !errors.Is(err, origin.ErrConflict) {
		return err
	}
	return p.Check(ctx)
}

// EnforcesConditions is [Root.EnforcesConditions].
func (p *Private) EnforcesConditions(ctx context.Context) (bool, error) {
	if err := p.Check(ctx); err != nil {
		return false, err
	}
	return p.Root.EnforcesConditions(ctx)
}
