// Package routes says what a route group is, and what it may build on. Each
// folder here but internal is one group. None imports another, so any can be
// deleted.
package routes

import (
	"context"
	"log/slog"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/proxy"
)

// Group is a set of routes. One that has settings is also a [config.Part].
type Group interface {
	// Mount adds the routes to the site's proxy, before any request is handled.
	// The site is a copy, so no group can change it for another.
	Mount(Site) Hooks
}

// Parts returns the groups that have settings.
func Parts(groups []Group) (parts []config.Part) {
	for _, group := range groups {
		if part, hasSettings := group.(config.Part); hasSettings {
			parts = append(parts, part)
		}
	}
	return parts
}

// Site is the parts of a node that its route groups share.
type Site struct {
	Settings Settings
	Proxy    Proxy
	Renderer proxy.Renderer
	Guard    *access.Guard
	Linker   *links.Linker
	Announce changes.Announce
	// Origins is for what they can do. Objects are read and changed through Objects.
	Origins *origins.Set
	Objects *objects.Store
	System  records.Store
	Log     *slog.Logger
	// Background runs work until its context ends, and the node waits for it.
	Background func(work func(context.Context))
}

// Bodies returns the reader of request bodies.
func (s Site) Bodies() httpbody.Bodies { return httpbody.Bodies{Timeout: s.Settings.ClientTimeout} }

// Settings is the node's settings that route groups read.
type Settings = config.RouteSettings

// Hooks is what the node calls a group for, beside its routes. Each may be nil.
type Hooks struct {
	// OnChange gets every change, of any node.
	OnChange func(changes.Change)
	// Precheck sees a request whose client waits before it sends a body.
	// It reports whether the route will refuse the request without reading the body.
	Precheck func(*fasthttp.RequestCtx) bool
	// Observer follows objects through moves and deletes. Only one group may have one.
	Observer objects.Observer
}

// Mounted is the hooks of a site's groups.
type Mounted []Hooks

// Mount adds the routes of each group.
func Mount(site Site, groups ...Group) (mounted Mounted) {
	for _, group := range groups {
		hooks := group.Mount(site)
		if hooks.Observer != nil {
			site.Objects.Observer = hooks.Observer
		}
		mounted = append(mounted, hooks)
	}
	return mounted
}

// OnChange passes a change to the groups.
func (m Mounted) OnChange(c changes.Change) {
	for _, hooks := range m {
		if hooks.OnChange != nil {
			hooks.OnChange(c)
		}
	}
}

// RefusesBody reports whether a request can be answered without its body.
func (m Mounted) RefusesBody(ctx *fasthttp.RequestCtx) bool {
	return slices.ContainsFunc(m, func(hooks Hooks) bool { return hooks.Precheck != nil && hooks.Precheck(ctx) })
}
