package overview

import (
	"strings"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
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
	a := &api{Site: site, Group: g, records: newTable(site.System)}
	site.Dependents = append(site.Dependents, a)
	site.Proxy.Mount(prefix, a.serve)
}
