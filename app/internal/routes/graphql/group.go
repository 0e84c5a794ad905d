// Package graphql serves an application's objects, with their images and overviews, over GraphQL.
//
// http.go, multipart.go and socket.go take an operation in. limits.go and manifest.go may refuse
// it. queries.go, mutations.go, images.go, overviews.go and subscriptions.go resolve it, reading
// through the view of view.go. errors.go turns errors into GraphQL's.
package graphql

import (
	"context"
	"sync"

	"github.com/99designs/gqlgen/graphql/executor"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/transform"
)

// Group is the GraphQL routes and their settings.
type Group struct {
	bucket        string
	introspection bool
	manifestPath  string
	// manifest is nil if any operation is allowed.
	manifest *manifest
}

// Declare adds the group's settings.
func (g *Group) Declare(set *setting.Set) {
	setting.Flag(set.Flags, &g.bucket, "graphql-bucket", setting.BucketName, "",
		"serve /graphql, with the objects' images in this bucket")
	setting.Flag(set.Flags, &g.introspection, "graphql-introspection", setting.Boolean, false,
		"let anyone read the GraphQL schema")
	setting.Flag(set.Flags, &g.manifestPath, "graphql-operations", setting.Path, "",
		"a persisted-query manifest, whose operations alone are then allowed")
}

// Check notes the mistakes in the group's settings.
func (g *Group) Check(set *setting.Set, _ *transform.Parser) {
	if g.bucket == access.AllBuckets {
		set.Fail("graphql-bucket must name one bucket")
	}
	if g.manifestPath == "" {
		return
	}
	var err error
	if g.manifest, err = readManifest(g.manifestPath); err != nil {
		set.Fail("graphql-operations: %w", err)
	}
}

// api is safe for concurrent use. It is the root of the resolvers.
type api struct {
	routes.Site
	*Group
	inventory *inventory.Store
	overviews *overviews.Store
	executor  *executor.Executor
	watchers  watchers
	// progress has, by container, how far this node is with its overview.
	progress sync.Map
	sockets  sockets
}

// Mount adds the routes, if a bucket is named.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	if g.bucket == "" {
		return routes.Hooks{}
	}
	a := &api{
		Site: site, Group: g,
		inventory: inventory.NewStore(site.System, site.Announce), overviews: overviews.NewStore(site),
	}
	a.executor = executor.New(schema.NewExecutableSchema(schema.Config{Resolvers: a}))
	a.executor.SetParserTokenLimit(maxTokens)
	a.executor.SetDisableSuggestion(!g.introspection)
	a.executor.SetErrorPresenter(a.present)
	a.executor.SetRecoverFunc(recovered)
	a.executor.Use(validator{a})
	a.executor.AroundOperations(a.withEndReason)
	a.executor.AroundResponses(a.withView)
	a.executor.AroundFields(chargeWrites)

	a.sockets.lifetime, a.sockets.end = context.WithCancel(context.Background())
	site.Background(func(running context.Context) {
		<-running.Done()
		a.sockets.close()
	})
	site.Proxy.Mount("/graphql", a.serve)
	site.Proxy.Mount("/graphql/", a.serve)
	site.Proxy.Mount(registerPrefix, a.registerImage)
	site.Proxy.Mount(progressPrefix, a.reportProgress)
	return routes.Hooks{OnChange: a.watchers.onChange}
}

func (a *api) Query() schema.QueryResolver               { return queries{a} }
func (a *api) Mutation() schema.MutationResolver         { return mutations{a} }
func (a *api) Subscription() schema.SubscriptionResolver { return subscriptions{a} }

func (a *api) ObjectInstance() schema.ObjectInstanceResolver { return objectFields{a} }
func (a *api) ObjectPosition() schema.ObjectPositionResolver { return positionFields{a} }

func (a *api) ContainerOverviewImage() schema.ContainerOverviewImageResolver {
	return overviewFields{a}
}
