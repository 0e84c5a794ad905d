package storage

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform"
)

// Group is the storage routes and their settings.
type Group struct {
	// uploadTokenLife is how long a signed upload URL works.
	uploadTokenLife time.Duration
	unfinished      uploads.Limits
	// renderOnUpload names presets.
	renderOnUpload setting.ByBucket[[]string]
}

// Declare adds the group's settings.
func (g *Group) Declare(set *setting.Set) {
	setting.Flag(set.Flags, &g.uploadTokenLife, "upload-url-life", setting.Timeout, "2h",
		"how long a signed upload URL works")
	setting.Flag(set.Flags, &g.unfinished.Life, "resumable-upload-life", setting.Timeout, "24h",
		"how long a resumable upload may take, before it is removed")
	setting.Flag(set.Flags, &g.unfinished.PerAccount, "max-unfinished-uploads", setting.Count(1, 10_000), "100",
		"resumable uploads that one caller may have unfinished")
	g.renderOnUpload = setting.BucketKey(set, "render-on-upload", setting.ListOf(setting.Name))
}

// Check notes the mistakes in the group's settings.
func (g *Group) Check(set *setting.Set, parser *transform.Parser) {
	for _, bucket := range slices.Sorted(maps.Keys(g.renderOnUpload)) {
		for _, preset := range g.renderOnUpload[bucket] {
			if _, err := parser.Parse("preset=" + query.Escape(preset)); err != nil {
				set.Fail("bucket %s: %w", bucket, err)
			}
		}
	}
}

// Mount adds the routes under /storage/v1.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	a := &api{Site: site, Group: g, warmer: newWarmer(site, g.renderOnUpload)}
	a.settings = access.SettingsTable(site.System)
	a.uploads = uploads.NewStore(site.System, g.unfinished)
	a.overviews = overviews.NewStore(site)
	site.Background(a.warmer.run)
	// A server that takes no token takes no upload, and may have no right to the system bucket.
	if site.Guard.Keys.Enabled() {
		site.Background(func(ctx context.Context) { a.uploads.KeepSweeping(ctx, site.Log) })
	}
	a.mountTus()
	site.Proxy.Mount(prefix, a.serve)
	return routes.Hooks{Precheck: a.precheck}
}
