// Package job describes the work that the proxy gives to a renderer.
package job

import (
	"context"
	"io"

	"github.com/refract/refract/transform"
)

// Kind says what a job makes.
type Kind string

// A job makes a variant, a source's [transform.Info], or a smaller AVIF of a variant.
const (
	Render   Kind = "render"
	Describe Kind = "describe"
	Upgrade  Kind = "upgrade"
)

// Priority says whether a client waits for a job.
type Priority int

// A background job runs only on an idle worker, and gives way to any foreground job.
const (
	Foreground Priority = iota
	Background
)

// Job is one piece of work, with all of its inputs.
type Job struct {
	Kind     Kind
	Source   *io.SectionReader
	Options  transform.Options
	Accepted []transform.Format
	// Client is who caused the job, for fair queueing. It is empty for the server's own work.
	Client    string
	Priority  Priority
	Watermark *transform.Watermark
	// WorkingCopies is the source's part of the decode cache, or nil if nothing of the source may be cached.
	WorkingCopies *WorkingCopies
}

// Runner runs jobs. ctx carries no input, and ends when nobody waits for the result any more.
type Runner interface {
	Run(ctx context.Context, j Job) (transform.Result, error)
}

// New returns a foreground job, with the kind and the watermark that the options imply.
func New(source *io.SectionReader, options transform.Options, accepted []transform.Format) Job {
	j := Job{Kind: Render, Source: source, Options: options, Accepted: accepted, Watermark: options.Mark()}
	if options.Describes() {
		j.Kind = Describe
	}
	return j
}

// Transform returns the options with the job's kind and watermark applied, as a [transform.Renderer] takes them.
func (j Job) Transform() transform.Options {
	options := j.Options
	switch {
	case j.Kind == Describe && !options.Describes():
		options = options.Describing()
	case j.Kind == Upgrade:
		options = options.Upgrading()
	}
	return options.WithMark(j.Watermark)
}
