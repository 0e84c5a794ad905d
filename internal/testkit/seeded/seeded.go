// Package seeded runs property tests with a fixed seed, so that a failure is a
// fault in the code and never bad luck.
package seeded

import (
	"flag"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Check is [CheckN] for a property that is cheap to try.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	CheckN(t, 1000, property)
}

// CheckN tries a property on n cases. -rapid.seed and -rapid.checks override
// the seed and n. It must not be called from a parallel test.
func CheckN(t *testing.T, n int, property func(*rapid.T)) {
	t.Helper()
	defaults := map[string]string{
		"rapid.seed":       "20260101",
		"rapid.checks":     strconv.Itoa(n),
		"rapid.nofailfile": "true",
	}
	for name, value := range defaults {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			if err := f.Value.Set(value); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = f.Value.Set(f.DefValue) })
		}
	}
	rapid.Check(t, property)
}
