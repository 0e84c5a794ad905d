// Package refusal is the error for a transform that the options or the source rule out.
package refusal

import "fmt"

// Kind says why a transform was refused. Its value is a stable code.
type Kind string

// The kinds of refusal.
const (
	BadParameter   Kind = "bad_parameter"
	OutputTooLarge Kind = "output_too_large"
	SourceTooLarge Kind = "source_too_large"
	NotAnImage     Kind = "not_an_image"
	Damaged        Kind = "damaged_image"
	// Unsupported is a valid file that uses a feature which cannot be read.
	Unsupported Kind = "unsupported_image"
)

// Error is a refusal. Any other error of a render is a fault of the renderer.
type Error struct {
	Kind Kind
	// Message is safe to show to whoever asked.
	Message string
	// Detail is a decoder's own text, for the log.
	Detail string
	// InHeader says that the file could not even be opened, so that no transform of it can succeed.
	InHeader bool
}

func (e *Error) Error() string {
	if e.Detail == "" {
		return e.Message
	}
	return e.Message + " (" + e.Detail + ")"
}

// New returns a refusal with a formatted message.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}
