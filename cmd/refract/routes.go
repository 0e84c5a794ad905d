package main

import (
	"context"

	"github.com/refract/refract/internal/access"
	"github.com/refract/refract/internal/embed"
	"github.com/refract/refract/internal/httpbody"
	"github.com/refract/refract/internal/library"
	"github.com/refract/refract/internal/links"
	"github.com/refract/refract/internal/objects"
	"github.com/refract/refract/internal/overview"
	"github.com/refract/refract/internal/storageapi"
	"github.com/refract/refract/internal/studio"
)

// mountRoutes adds the route groups that build on the image path.
func (n *node) mountRoutes(running context.Context) error {
	bodies := httpbody.Bodies{Timeout: n.ClientTimeout}
	linker := &links.Linker{PublicURL: n.PublicURL, Guard: n.guard, Life: n.EmbedTokenLife}
	warmer := storageapi.NewWarmer(n.proxy, n.guard, n.Formats, func(bucket string) []string { return n.Bucket(bucket).RenderOnUpload }, n.log)
	n.background.Go(func() { warmer.Run(running) })
	storage := &storageapi.API{
		Proxy: n.proxy, Guard: n.guard, Announce: n.announce, Bodies: bodies,
		MaxUpload: n.MaxUpload, UploadTokenLife: n.UploadTokenLife, SpoolDir: n.CacheDir, Uploaded: warmer.Add,
	}
	n.proxy.Mount(storageapi.Prefix, storage.Serve)
	n.proxy.Mount(embed.Prefix, (&embed.API{Proxy: n.proxy, Linker: linker, Limits: n.Limits}).Serve)
	if n.Studio {
		for _, path := range []string{studio.Prefix, "/studio", "/"} {
			n.proxy.Mount(path, studio.Serve)
		}
	}
	if n.system.Origin == nil {
		return nil
	}
	storage.Objects, storage.Settings = objects.NewStore(n.system, n.announce), access.SettingsTable(n.system)
	overviews := &overview.API{
		Proxy: n.proxy, Renderer: n.workers, Linker: linker, Objects: storage.Objects, Records: overview.Table(n.system), Bodies: bodies, Bonus: n.OverviewBonus,
	}
	storage.Dependent = overviews
	n.proxy.Mount(overview.Prefix, overviews.Serve)
	shelf := library.New(library.Config{Proxy: n.proxy, Linker: linker, Objects: storage.Objects, System: n.system, Bodies: bodies, Limits: n.Limits, Log: n.log})
	storage.Objects.Observer = shelf
	shelf.Mount()
	n.background.Go(func() { shelf.CountViews(running) })
	return nil
}
