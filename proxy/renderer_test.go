package proxy

import (
	"context"
	"io"
	"net/http"
	"testing"

	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/transform"
)

// renderCall is what a renderer was given.
type renderCall struct {
	client  string
	options transform.Options
}

type plainRenderer struct {
	Renderer
	calls chan renderCall
}

func (r plainRenderer) Render(
	ctx context.Context, source *io.SectionReader, o transform.Options, accepted []transform.Format,
) (transform.Result, error) {
	r.calls <- renderCall{ClientOf(ctx), o}
	return r.Renderer.Render(ctx, source, o, accepted)
}

type jobRunner struct {
	Renderer
	jobs chan job.Job
}

func (r jobRunner) Run(ctx context.Context, j job.Job) (transform.Result, error) {
	if ClientOf(ctx) != "" {
		return transform.Result{}, errOutage
	}
	r.jobs <- j
	return r.Render(ctx, j.Source, j.Transform(), j.Accepted)
}

// requestEachKind causes a render, its upgrade, and a description.
func requestEachKind(t *testing.T, wrap func(Renderer) Renderer) {
	s := newSite(t, func(s *site) {
		s.config.Renderer = wrap(s)
		s.config.UpgradeFormats = []transform.Format{transform.AVIF}
	})
	s.put("waves.jpg", waves(t, 17))
	for range 2 {
		s.get(popular, "Accept", browser).Expect(t, 200)
	}
	s.awaitUpgrades()
	service.Send(t, http.MethodGet, s.url+"/info/photos/waves.jpg", nil).Expect(t, 200)
}

func TestPlainRendererGetsTheClientAndTheKind(t *testing.T) {
	t.Parallel()
	calls := make(chan renderCall, 3)
	requestEachKind(t, func(r Renderer) Renderer { return plainRenderer{r, calls} })
	render, upgrade, describe := <-calls, <-calls, <-calls
	if render.client != "127.0.0.1" || render.options.Describes() {
		t.Errorf("the render is %+v", render)
	}
	if upgrade != (renderCall{"", render.options.Upgrading()}) {
		t.Errorf("the upgrade is %+v", upgrade)
	}
	if describe.client != "127.0.0.1" || !describe.options.Describes() {
		t.Errorf("the description is %+v", describe)
	}
}

func TestRunnerGetsEveryInputInTheJob(t *testing.T) {
	t.Parallel()
	jobs := make(chan job.Job, 3)
	requestEachKind(t, func(r Renderer) Renderer { return jobRunner{r, jobs} })
	for _, want := range []job.Job{
		{Kind: job.Render, Client: "127.0.0.1"},
		{Kind: job.Upgrade, Priority: job.Background},
		{Kind: job.Describe, Client: "127.0.0.1"},
	} {
		got := <-jobs
		matches := got.Kind == want.Kind && got.Client == want.Client && got.Priority == want.Priority
		if !matches || got.WorkingCopies == nil {
			t.Errorf("got %+v, want %+v with working copies", got, want)
		}
	}
}
