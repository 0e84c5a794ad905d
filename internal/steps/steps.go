// Package steps notes on a request what it waited for, for traces and Server-Timing to show.
package steps

import (
	"time"

	"github.com/valyala/fasthttp"
)

// Step is one wait.
type Step struct {
	Name  string
	Start time.Time
	Took  time.Duration
}

// Since returns a step that ends now.
func Since(name string, start time.Time) Step { return Step{name, start, time.Since(start)} }

type key struct{}

// Note adds steps to a request, if there is one.
func Note(ctx *fasthttp.RequestCtx, steps ...Step) {
	if ctx != nil && len(steps) > 0 {
		ctx.SetUserValue(key{}, append(Of(ctx), steps...))
	}
}

// Of returns a request's steps.
func Of(ctx *fasthttp.RequestCtx) []Step {
	steps, _ := ctx.UserValue(key{}).([]Step)
	return steps
}

// Total returns the time that a request spent in the steps of one name.
func Total(ctx *fasthttp.RequestCtx, name string) (total time.Duration) {
	for _, step := range Of(ctx) {
		if step.Name == name {
			total += step.Took
		}
	}
	return total
}
