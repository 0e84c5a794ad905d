// Package routes says what a route group is, and what it may build on. Each
// folder here but internal is one group. None imports another, so any can be
// deleted.
package routes

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Group is a set of routes. One that has settings is also a config.Part.
type Group interface {
	// Mount adds the routes to the site's proxy, before any request is handled.
	Mount(*Site)
}

// Surroundings is what the settings say of a node, for a group that must also work without one.
type Surroundings struct {
	Origins        origins.Config
	Limits         transform.Limits
	Watermarks     map[string]proxy.Watermark
	KeepsCopyright bool
}

// Site is the parts of a node that its route groups share.
type Site struct {
	Proxy    Proxy
	Renderer proxy.Renderer
	Guard    *access.Guard
	Linker   *links.Linker
	Announce changes.Announce
	// Origins is for what they can do. Objects are read and changed through Objects.
	Origins *origins.Set
	Objects *objects.Store
	System  records.Store
	// Dependents is added to by the groups that keep records about buckets.
	Dependents []Dependent
	// Listeners is added to by the groups that remember things. They hear of every change, of any node.
	Listeners []func(changes.Change)
	// Prechecks is added to by the groups that take large bodies. Each sees a request whose
	// client waits before it sends one, and reports whether the route will refuse it unread.
	Prechecks []func(*fasthttp.RequestCtx) bool

	// OverviewBonus and MaxUpload are set by the groups whose settings they are, for others to heed.
	OverviewBonus map[string]float64
	MaxUpload     int64

	Surroundings Surroundings
	Limits       transform.Limits
	// Formats lists what format=auto may pick.
	Formats       []transform.Format
	ClientTimeout time.Duration
	// SpoolDir is for files that last as long as a request.
	SpoolDir string
	Log      *slog.Logger
	// Background runs work until its context ends, and the node waits for it.
	Background func(work func(context.Context))
}

// Bodies returns the reader of request bodies.
func (s *Site) Bodies() httpbody.Bodies { return httpbody.Bodies{Timeout: s.ClientTimeout} }

// RefusesBody reports whether a request can be answered without its body.
func (s *Site) RefusesBody(ctx *fasthttp.RequestCtx) bool {
	return slices.ContainsFunc(s.Prechecks, func(refuses func(*fasthttp.RequestCtx) bool) bool { return refuses(ctx) })
}

// Dependent keeps records that must not outlive a bucket's objects.
type Dependent interface {
	BucketEmptied(ctx context.Context, bucket string) error
	BucketDeleted(ctx context.Context, bucket string) error
}
