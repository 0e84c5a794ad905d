// Package parallel makes one call to an origin for each of many items, a bounded number at a time.
package parallel

import "golang.org/x/sync/errgroup"

const maxCalls = 16

// ForEach calls do for every item, even after a failure, and returns the first error.
func ForEach[T any](items []T, do func(i int, item T) error) error {
	var group errgroup.Group
	group.SetLimit(maxCalls)
	for i, item := range items {
		group.Go(func() error { return do(i, item) })
	}
	return group.Wait()
}

// Map is [ForEach] that returns a result for each item, in their order.
func Map[T, R any](items []T, do func(T) (R, error)) ([]R, error) {
	results := make([]R, len(items))
	return results, ForEach(items, func(i int, item T) (err error) {
		results[i], err = do(item)
		return err
	})
}
