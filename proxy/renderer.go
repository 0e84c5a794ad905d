package proxy

import (
	"context"
	"io"

	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/transform"
)

// Renderer makes variants.
type Renderer interface {
	// Render returns a [*transform.Error] when the options or the source are at fault.
	// ctx ends when nobody waits for the result any more.
	Render(
		ctx context.Context, source *io.SectionReader, options transform.Options, accepted []transform.Format,
	) (transform.Result, error)
	// Version changes whenever the same input may give other bytes.
	Version() string
}

type clientKey struct{}

// ClientOf names the client for whom a [Renderer] was called, so that clients
// can be queued fairly. It is empty for the server's own work.
func ClientOf(ctx context.Context) string {
	client, _ := ctx.Value(clientKey{}).(string)
	return client
}

// runnerOf returns the server's own worker pool as it is, and adapts any other renderer.
func runnerOf(r Renderer) job.Runner {
	if runner, runsJobs := r.(job.Runner); runsJobs {
		return runner
	}
	return rendererAdapter{r}
}

// rendererAdapter gives a [Renderer] what it can take of a job, which leaves out the priority and the decode cache.
type rendererAdapter struct{ Renderer }

func (a rendererAdapter) Run(ctx context.Context, j job.Job) (transform.Result, error) {
	return a.Render(context.WithValue(ctx, clientKey{}, j.Client), j.Source, j.Transform(), j.Accepted)
}
