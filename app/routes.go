package app

import (
	"context"
	"os"

	"github.com/spf13/pflag"

	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/account"
	"github.com/refract/refract/app/internal/routes/dialect"
	"github.com/refract/refract/app/internal/routes/embed"
	"github.com/refract/refract/app/internal/routes/graphql"
	"github.com/refract/refract/app/internal/routes/library"
	"github.com/refract/refract/app/internal/routes/overview"
	"github.com/refract/refract/app/internal/routes/storage"
	"github.com/refract/refract/app/internal/routes/studio"
	"github.com/refract/refract/app/internal/state/objects"
)

// routeGroups lists what is built on the image path.
func routeGroups(dialects *dialect.Group) []routes.Group {
	return []routes.Group{
		&storage.Group{}, embed.Group{}, overview.Group{}, &graphql.Group{}, library.Group{},
		&account.Group{}, &studio.Group{}, dialects,
	}
}

// allParts returns new groups, for a command that only reads their settings.
func allParts() []config.Part { return routes.Parts(routeGroups(&dialect.Group{})) }

// settings is all that a server was told: the node's share, and each group's.
type settings struct {
	*config.Config
	groups []routes.Group
}

func loadSettings(args []string) (settings, error) {
	groups := routeGroups(&dialect.Group{})
	c, err := config.Load(args, os.Getenv, routes.Parts(groups))
	if err != nil {
		return settings{}, usageError{err}
	}
	return settings{c, groups}, nil
}

// loadToolSettings accepts a server's settings, so that a tool can share its file.
func loadToolSettings(args []string, own *pflag.FlagSet) (*config.Config, []string, error) {
	c, rest, err := config.LoadForTool(args, os.Getenv, allParts(), own)
	if err != nil {
		return nil, nil, usageError{err}
	}
	return c, rest, nil
}

func (n *node) mountRoutes(running context.Context) error {
	n.mounted = routes.Mount(routes.Site{
		Settings:   n.RouteSettings,
		Proxy:      routes.NewProxy(n.proxy),
		Renderer:   n.workers,
		Guard:      n.guard,
		Linker:     &links.Linker{PublicURL: n.PublicURL, Guard: n.guard, Life: n.EmbedTokenLife},
		Announce:   n.announce,
		Origins:    n.origins,
		Objects:    objects.NewStore(n.origins, n.system, n.announce),
		System:     n.system,
		Log:        n.log,
		Background: func(work func(context.Context)) { n.background.Go(func() { work(running) }) },
	}, n.groups...)
	return nil
}
