// Package errand carries what the proxy tells a renderer beside the picture and its transform.
package errand

import "context"

// Errand describes one render. Its zero value is one that somebody waits for, and that has no shelf.
type Errand struct {
	// Shelf holds the working copies of the render's source.
	Shelf *Shelf
	// Spare marks work for idle workers, which must give way to any other.
	Spare bool
}

type key struct{}

// With returns a context that carries an errand.
func With(ctx context.Context, e Errand) context.Context { return context.WithValue(ctx, key{}, e) }

// Of returns a context's errand.
func Of(ctx context.Context) Errand {
	e, _ := ctx.Value(key{}).(Errand)
	return e
}
