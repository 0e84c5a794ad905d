package graphql

import (
	"context"
	"fmt"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/origin"
)

// longestDrawing is when a node that began one is taken to have died.
const longestDrawing = 2 * time.Minute

// overviewOf lies in the object's own folder, so that no choice of id leads to an overview of the JSON routes.
func (v *view) overviewOf(ctx context.Context, o *inventory.Object) *overviews.Container {
	return &overviews.Container{
		Store: v.overviews, Context: ctx, Bucket: v.bucket, Home: o.Folder(), Name: o.ID,
		Maker: v.who.Subject, MayShow: func(string) bool { return true },
	}
}

type summaryKey string

// summaryOf gives nil for a container without an image.
func (v *view) summaryOf(ctx context.Context, o *inventory.Object) (none *overviews.Summary, _ error) {
	if o.Overview == nil {
		return none, nil
	}
	return memoize(v, summaryKey(o.ID), func() (*overviews.Summary, error) {
		latest, err := v.overviewOf(ctx, o).Latest()
		if err != nil {
			return none, origin.IgnoreNotFound(err)
		}
		return &latest, nil
	})
}

func isBeingDrawn(o *inventory.Object) bool {
	return o.Overview != nil && time.Since(o.Overview.Started) < longestDrawing
}

func (a *api) statusOf(o *inventory.Object, drawn *overviews.Summary) schema.OverviewGenerationStatus {
	now, _ := a.progress.Load(o.ID)
	switch state := o.Overview; {
	case isBeingDrawn(o):
		return schema.OverviewGenerationStatusGenerating
	case now == queued:
		return schema.OverviewGenerationStatusPending
	case state.Failed || !state.Started.IsZero():
		return schema.OverviewGenerationStatusFailed
	case state.Changes != state.Drawn || drawn.Stale:
		return schema.OverviewGenerationStatusStale
	}
	return schema.OverviewGenerationStatusCompleted
}

func (a *api) imageOf(o *inventory.Object, drawn *overviews.Summary) *schema.ContainerOverviewImage {
	return &schema.ContainerOverviewImage{
		// A client's cache then takes a new version for the same thing.
		ID:                  fmt.Sprint("overview:", o.ID),
		ContainerID:         o.ID,
		Key:                 drawn.Key,
		Version:             drawn.Version,
		GeneratedAt:         drawn.GeneratedAt,
		LastContentModified: o.Overview.Changed,
		ObjectCount:         drawn.ObjectCount,
		FileSize:            drawn.Bytes,
		GenerationDuration:  &o.Overview.Seconds,
		GenerationStatus:    a.statusOf(o, drawn),
		Alt:                 drawn.Alt,
		Warnings:            drawn.Warnings,
	}
}

func (objectFields) OverviewImage(
	ctx context.Context, o *inventory.Object,
) (none *schema.ContainerOverviewImage, _ error) {
	v := viewOf(ctx)
	drawn, err := v.summaryOf(ctx, o)
	if drawn == nil || !v.reserve(len(graphql.CollectFieldsCtx(ctx, nil))*(1+len(drawn.Warnings))) {
		return none, err
	}
	return v.imageOf(o, drawn), nil
}

func (f objectFields) NeedsOverviewRegeneration(ctx context.Context, o *inventory.Object) (bool, error) {
	drawn, err := viewOf(ctx).summaryOf(ctx, o)
	switch {
	case err != nil:
		return false, err
	case drawn == nil:
		return f.HasChildren(ctx, o)
	}
	status := f.statusOf(o, drawn)
	return status == schema.OverviewGenerationStatusStale || status == schema.OverviewGenerationStatusFailed, nil
}

func (objectFields) SpatialLayoutData(
	ctx context.Context, o *inventory.Object,
) (none *schema.SpatialLayoutData, _ error) {
	v := viewOf(ctx)
	drawn, err := v.summaryOf(ctx, o)
	// Its fields are too many to count one by one.
	if drawn == nil || !v.reserve(selectionCost(ctx)*(1+len(drawn.Positions))) {
		return none, err
	}
	width, height := overviews.Size(o.Overview.Style)
	layout := &schema.SpatialLayoutData{
		ContainerBounds:   &schema.BoundingBox{Width: width, Height: height, AspectRatio: width / height},
		SpatialDensity:    drawn.Density,
		AverageObjectSize: &schema.ObjectSize{},
	}
	for _, p := range drawn.Positions {
		size := schema.ObjectSize{Width: float64(p.Width), Height: float64(p.Height)}
		layout.AverageObjectSize.Width += size.Width / float64(len(drawn.Positions))
		layout.AverageObjectSize.Height += size.Height / float64(len(drawn.Positions))
		shown, err := v.find(ctx, string(p.ID))
		if err != nil {
			return nil, err
		}
		if shown != nil {
			corner := &schema.Position2d{X: float64(p.X), Y: float64(p.Y)}
			position := &schema.ObjectPosition{Object: shown, Position: corner, Size: &size, ZIndex: p.Z}
			layout.ObjectPositions = append(layout.ObjectPositions, position)
		}
	}
	return layout, nil
}

func selectionCost(ctx context.Context) int {
	return fragmentCosts{}.complexityOf(graphql.GetFieldContext(ctx).Field.Selections).cost
}

type positionFields struct{ *api }

func (f positionFields) Relationships(ctx context.Context, p *schema.ObjectPosition) ([]*inventory.Relation, error) {
	return objectFields(f).Relations(ctx, p.Object)
}

type overviewFields struct{ *api }

func (overviewFields) PublicURL(
	ctx context.Context, image *schema.ContainerOverviewImage, t *schema.ImageTransform,
) (string, error) {
	urls, err := viewOf(ctx).urlsOf(t, image.Key)
	if err != nil {
		return "", err
	}
	return urls[0], nil
}
