// Package overview is the JSON routes of overviews.
package overview

import (
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
)

// Group is the overview routes and their settings.
type Group struct {
	// bonus replaces the bonus of the types that it names.
	bonus map[string]float64
}

// Declare adds the group's settings.
func (g *Group) Declare(set *setting.Set) {
	g.bonus = map[string]float64{}
	set.Section("overview-bonus", func(section setting.Entry) {
		for objectType := range section.Entries("overview-bonus") {
			bonus, _ := setting.Parse(objectType, setting.Decimal(0))
			g.bonus[strings.ToLower(objectType.Name)] = bonus
		}
	})
}

// Mount adds the routes.
func (g *Group) Mount(site *routes.Site) {
	site.OverviewBonus = g.bonus
	store := overviews.NewStore(site)
	site.Dependents = append(site.Dependents, store)
	site.Proxy.Mount(prefix, func(ctx *fasthttp.RequestCtx) error { return serve(store, ctx) })
}
