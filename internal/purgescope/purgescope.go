// Package purgescope says which cache entries a purge of objects covers, for every tier alike.
package purgescope

import "github.com/refract/refract/cache"

// Of covers one object, or every key that begins with key, or everything if no bucket is named.
func Of(bucket, key string, prefix bool) cache.Scope {
	if bucket == "" {
		return cache.Scope{Prefix: true}
	}
	return cache.Scope{Label: bucket + "/" + key, Prefix: prefix}
}
