package storage

import (
	"maps"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform"
)

// Group is the storage routes and their settings.
type Group struct {
	maxUpload int64
	// uploadTokenLife is how long a signed upload URL works.
	uploadTokenLife time.Duration
	// renderOnUpload names presets.
	renderOnUpload setting.ByBucket[[]string]
}

// Declare adds the group's settings.
func (g *Group) Declare(set *setting.Set) {
	setting.Flag(set.Flags, &g.maxUpload, "max-upload-bytes", setting.Size(1), "100MiB",
		"largest upload, at most 5GiB")
	setting.Flag(set.Flags, &g.uploadTokenLife, "upload-url-life", setting.Timeout, "2h",
		"how long a signed upload URL works")
	g.renderOnUpload = setting.BucketKey(set, "render-on-upload", setting.ListOf(setting.Name))
}

// Check notes the mistakes in the group's settings.
func (g *Group) Check(set *setting.Set, parser *transform.Parser) {
	if g.maxUpload > 5<<30 {
		set.Fail("max-upload-bytes must be at most 5GiB, which is what S3 takes in one request")
	}
	for _, bucket := range slices.Sorted(maps.Keys(g.renderOnUpload)) {
		for _, preset := range g.renderOnUpload[bucket] {
			if _, err := parser.Parse("preset=" + query.Escape(preset)); err != nil {
				set.Fail("bucket %s: %w", bucket, err)
			}
		}
	}
}

// Mount adds the routes under /storage/v1.
func (g *Group) Mount(site *routes.Site) {
	a := &api{Site: site, Group: g, warmer: newWarmer(site, g.renderOnUpload)}
	a.settings = access.SettingsTable(site.System)
	site.MaxUpload = g.maxUpload
	site.Prechecks = append(site.Prechecks, a.precheck)
	site.Background(a.warmer.run)
	site.Proxy.Mount(prefix, a.serve)
}
