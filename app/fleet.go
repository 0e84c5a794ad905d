package app

import (
	"context"
	"errors"
	"maps"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/purgescope"
)

func (n *node) openSharedTier(running context.Context) error {
	if n.origins.Shared == nil {
		return nil
	}
	bucket := fleet.NewBucket(n.origins.Shared)
	n.background.Go(func() { bucket.Prepare(running, n.SharedDays, n.log) })
	n.shared = cache.NewShared(bucket, n.cache)
	n.closers = append(n.closers, n.shared.Close)
	metrics.WatchShared(n.registry, n.shared)
	return nil
}

// joinFleet decides where this node's own changes go.
func (n *node) joinFleet(context.Context) error {
	publish := func(changes.Change) {}
	if n.Redis != "" {
		stream, err := fleet.NewStream(fleet.StreamConfig{
			URL:      n.Redis,
			Name:     n.RedisStream,
			Apply:    n.apply,
			Bookmark: fleet.BookmarkIn(n.cache, n.RedisStream),
			Metrics:  metrics.NewFleet(n.registry),
			Log:      n.log,
		})
		if err != nil {
			return err
		}
		n.stream = stream
		publish = stream.Publish
		// The stream's own client is closed while requests may still hold locks.
		client, _ := fleet.OpenRedis(n.Redis)
		n.closers = append(n.closers, func() { _ = client.Close() })
		n.system.Locks.Redis = locks.NewRedis(client, n.RedisStream, n.log)
	}
	broadcast := func(c changes.Change) error {
		defer publish(c)
		return n.apply(c)
	}
	n.announce = func(c changes.Change) error {
		if c.Kind == changes.Deleted {
			return n.erase(c.Bucket, c.Key, broadcast)
		}
		err := broadcast(c)
		if c.Kind == changes.PurgeKey || c.Kind == changes.PurgePrefix {
			scope := purgescope.Of(c.Bucket, c.Key, c.Kind == changes.PurgePrefix)
			err = errors.Join(err, n.shared.Purge(scope))
		}
		return err
	}
	return nil
}

// erase purges a deleted object under each name that it was served by. The shared
// cache is not waited for: the object is gone, so no node looks there for its variants.
func (n *node) erase(bucket, key string, broadcast changes.Announce) error {
	err := broadcast(changes.Change{Kind: changes.Written, Bucket: bucket, Key: key})
	names := map[string]string{bucket: key}
	maps.Copy(names, n.origins.OtherNames(bucket, key))
	for bucket, key := range names {
		err = errors.Join(err, broadcast.Purge(bucket, key, false))
		n.shared.PurgeSoon(purgescope.Of(bucket, key, false))
	}
	return err
}

// followFleet comes after all that listens for changes.
func (n *node) followFleet(running context.Context) error {
	if n.stream != nil {
		n.background.Go(func() { n.stream.Run(running) })
	}
	return nil
}

// apply brings this node's caches up to date with a change.
func (n *node) apply(c changes.Change) error {
	n.mounted.OnChange(c)
	switch c.Kind {
	case changes.Written:
		n.proxy.Invalidate(c.Bucket, c.Key)
		for bucket, key := range n.origins.OtherNames(c.Bucket, c.Key) {
			n.proxy.Invalidate(bucket, key)
		}
	case changes.PurgeKey, changes.PurgePrefix:
		return n.proxy.Purge(c.Bucket, c.Key, c.Kind == changes.PurgePrefix)
	case changes.Settings:
		if n.guard.Settings != nil {
			n.guard.Settings.Forget(c.Bucket)
		}
	default:
		n.proxy.RevalidateAll()
		if n.guard.Settings != nil {
			n.guard.Settings.Invalidate()
		}
	}
	return nil
}
