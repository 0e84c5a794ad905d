package transform

import "github.com/refract/refract/transform/internal/refusal"

// Error is a refusal that the options or the source caused. Any other error
// from this package is a fault of the renderer.
type Error = refusal.Error

// Kind says why a transform was refused. Its value is a stable code.
type Kind = refusal.Kind

// The kinds of refusal.
const (
	BadParameter   = refusal.BadParameter
	OutputTooLarge = refusal.OutputTooLarge
	SourceTooLarge = refusal.SourceTooLarge
	NotAnImage     = refusal.NotAnImage
	Damaged        = refusal.Damaged
	// Unsupported is a valid file that uses a feature which cannot be read.
	Unsupported = refusal.Unsupported
)
