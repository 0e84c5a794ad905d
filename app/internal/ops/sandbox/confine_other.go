//go:build !linux

package sandbox

// Confine does nothing on this system.
func Confine(Allowance) Gaps { return Everything("it needs Linux") }
