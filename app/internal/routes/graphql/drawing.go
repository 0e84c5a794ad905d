package graphql

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/app/internal/state/inventory"
)

const (
	progressPrefix = "/api/generation-progress/"
	maxBatch       = 100
)

type progress struct {
	Percent int    `json:"progress"`
	Stage   string `json:"stage"`
}

var (
	idle      = progress{0, "none"}
	queued    = progress{0, "queued"}
	reading   = progress{10, "reading objects"}
	fetching  = progress{30, "fetching images"}
	drawing   = progress{80, "drawing"}
	completed = progress{100, "completed"}
	failed    = progress{100, "failed"}
)

// reportProgress knows the stages of this node's work, and of another's only that it is under way.
func (a *api) reportProgress(ctx *fasthttp.RequestCtx) error {
	v, id, err := a.begin(ctx, http.MethodGet, progressPrefix)
	if err != nil {
		return err
	}
	o, err := v.find(context.Background(), id)
	if o == nil {
		return classify(cmp.Or(err, error(inventory.ErrMissing)))
	}
	now, isHere := a.progress.Load(id)
	switch {
	case isHere:
	case isBeingDrawn(o):
		now = fetching
	case o.Overview == nil:
		now = idle
	case o.Overview.Failed || !o.Overview.Started.IsZero():
		now = failed
	default:
		now = completed
	}
	return httpbody.WriteJSON(ctx, now)
}

func (mutations) GenerateContainerOverview(
	ctx context.Context, id string, style *schema.OverviewImageStyle, force *bool,
) (*schema.ContainerOverviewResult, error) {
	name := strings.ToLower(string(valueOr(style, schema.OverviewImageStyleStandard)))
	return viewOf(ctx).generate(ctx, id, name, valueOr(force, false))
}

func (mutations) RefreshContainerOverview(ctx context.Context, id string) (*schema.ContainerOverviewResult, error) {
	return viewOf(ctx).generate(ctx, id, "", false)
}

func (mutations) BatchGenerateOverviews(
	ctx context.Context, ids []string, priority *schema.GenerationPriority,
) (*schema.BatchOverviewResult, error) {
	v := viewOf(ctx)
	if len(ids) > maxBatch {
		return nil, overLimit("containerIds is over the limit of %d", maxBatch)
	}
	for _, id := range ids {
		if _, err := v.findToChange(ctx, id); err == nil {
			v.progress.LoadOrStore(id, queued)
			defer v.progress.CompareAndDelete(id, queued)
		}
	}
	batch := &schema.BatchOverviewResult{TotalRequested: len(ids)}
	batch.Results = make([]*schema.ContainerOverviewResult, len(ids))
	var group errgroup.Group
	group.SetLimit(1 + slices.Index(schema.AllGenerationPriority, valueOr(priority, schema.GenerationPriorityNormal)))
	for i, id := range ids {
		group.Go(func() (err error) {
			if batch.Results[i], err = v.generate(ctx, id, "", false); err != nil {
				batch.Results[i] = &schema.ContainerOverviewResult{Error: &v.publicError(err).Message}
			}
			return nil
		})
	}
	_ = group.Wait()
	for _, result := range batch.Results {
		if result.Success {
			batch.Successful++
		}
	}
	batch.Failed = len(ids) - batch.Successful
	return batch, nil
}

// generate keeps the last style if none is given. It fails only if the container is not the caller's to change.
func (v *view) generate(ctx context.Context, id, style string, force bool) (*schema.ContainerOverviewResult, error) {
	started := time.Now()
	// From here on a change of a child is counted, so one that the image misses leaves it stale.
	o, err := v.edit(ctx, id, func(o *inventory.Object) error {
		o.Overview = cmp.Or(o.Overview, &inventory.Overview{Style: "standard", Changed: o.Created})
		o.Overview.Started = started
		return nil
	})
	if err != nil {
		return nil, err
	}
	defer v.progress.Delete(id)
	before := *o.Overview
	d := &overviews.Description{Style: cmp.Or(style, before.Style), Force: force}
	drawn, changed, failure := v.draw(ctx, o, d)
	result := &schema.ContainerOverviewResult{GenerationDuration: new(time.Since(started).Seconds())}
	o, err = v.edit(ctx, id, func(o *inventory.Object) error {
		state := cmp.Or(o.Overview, &before)
		state.Started, state.Failed = time.Time{}, failure != nil
		if failure == nil {
			state.Style, state.Drawn, state.Seconds = d.Style, before.Changes, *result.GenerationDuration
		}
		if before.Seconds == 0 && changed.After(state.Changed) {
			state.Changed = changed
		}
		o.Overview = state
		return nil
	})
	if err := cmp.Or(failure, err); err != nil {
		result.Error = &v.publicError(err).Message
		return result, nil
	}
	result.Success, result.OverviewImage = true, v.imageOf(o, &drawn)
	return result, nil
}

// draw also returns when a child last changed.
func (v *view) draw(
	ctx context.Context, o *inventory.Object, d *overviews.Description,
) (drawn overviews.Summary, changed time.Time, _ error) {
	v.progress.Store(o.ID, reading)
	children, err := v.inventory.Read(ctx, inventory.Page{
		Lists: []inventory.List{inventory.Within(o.ID)}, Size: overviews.MaxObjects + 1,
		Load: func(id string) (*inventory.Object, error) {
			if v.drawingReads.Add(1) > maxDrawingReads {
				return nil, overLimit("the operation draws over the limit of %d objects", maxDrawingReads)
			}
			return v.inventory.Get(ctx, id)
		},
		Wanted: func(child *inventory.Object) bool { return child.MayShowIn(o) },
	})
	if len(children) > overviews.MaxObjects {
		err = overLimit("the container is over the limit of %d objects for an overview", overviews.MaxObjects)
	}
	if err == nil {
		err = v.ensureBucket(ctx)
	}
	if err != nil {
		return drawn, changed, err
	}
	for _, child := range children {
		object := overviews.Object{ID: overviews.ID(child.ID), Name: child.Name, Image: child.MainImage()}
		object.Type = valueOr(child.Type, "")
		d.Objects = append(d.Objects, object)
		if child.Updated.After(changed) {
			changed = child.Updated
		}
	}
	d.Relations = relationsAmong(children)
	v.progress.Store(o.ID, fetching)
	container := v.overviewOf(ctx, o)
	container.Report = func() { v.progress.Store(o.ID, drawing) }
	drawn, err = container.Draw(d)
	return drawn, changed, err
}

// relationsAmong puts the surest first, as the last are dropped where they contradict.
func relationsAmong(children []*inventory.Object) (relations []overviews.Relation) {
	type stated struct {
		inventory.Relation
		by string
	}
	isChild := map[string]bool{}
	var all []stated
	for _, child := range children {
		isChild[child.ID] = true
		for _, r := range child.Relations {
			all = append(all, stated{r, child.ID})
		}
	}
	slices.SortStableFunc(all, func(a, b stated) int { return cmp.Compare(b.Confidence, a.Confidence) })
	for _, r := range all {
		if isChild[r.TargetObjectID] && len(relations) < overviews.MaxRelations {
			object, target := overviews.ID(r.by), overviews.ID(r.TargetObjectID)
			relations = append(relations, overviews.Relation{Object: object, Target: target, Predicate: r.Type})
		}
	}
	return relations
}

func (mutations) DeleteContainerOverview(ctx context.Context, id string) (bool, error) {
	v := viewOf(ctx)
	o, err := v.findToChange(ctx, id)
	if err != nil || o.Overview == nil {
		return false, err
	}
	deleted, err := v.overviewOf(ctx, o).Delete()
	if err == nil {
		_, err = v.edit(ctx, id, func(o *inventory.Object) error {
			o.Overview = nil
			return nil
		})
	}
	return deleted > 0, err
}
