//go:build !linux

package cache

func (d *diskTier) readIfInMemory(Key, int64) []byte { return nil }
