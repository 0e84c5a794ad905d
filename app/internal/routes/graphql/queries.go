package graphql

import (
	"cmp"
	"context"
	"fmt"

	"github.com/99designs/gqlgen/graphql"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/inventory"
)

const usualPage, maxPage = 100, 1000

type queries struct{ *api }

func (queries) Object(ctx context.Context, id string) (*inventory.Object, error) {
	return viewOf(ctx).show(ctx, id)
}

func (queries) Objects(
	ctx context.Context, filter *schema.ObjectFilter, first *int, after *string,
) ([]*inventory.Object, error) {
	v := viewOf(ctx)
	isFiltered := filter != nil && filter.ContainerID.IsSet()
	if !isFiltered || filter.ContainerID.Value() == nil {
		return v.showPage(ctx, inventory.ReadableBy(v.who, isFiltered), first, after)
	}
	id := *filter.ContainerID.Value()
	if container, err := v.find(ctx, id); container == nil {
		return nil, err
	}
	return v.showPage(ctx, []inventory.List{inventory.Within(id)}, first, after)
}

func (queries) MyObjects(ctx context.Context, first *int, after *string) ([]*inventory.Object, error) {
	v := viewOf(ctx)
	return v.showPage(ctx, []inventory.List{inventory.OwnedBy(v.who.Subject)}, first, after)
}

func (v *view) show(ctx context.Context, id string) (none *inventory.Object, _ error) {
	o, err := v.find(ctx, id)
	if o == nil || !v.reserveObjects(ctx, o) {
		return none, err
	}
	return o, nil
}

func (v *view) showPage(
	ctx context.Context, lists []inventory.List, first *int, after *string,
) ([]*inventory.Object, error) {
	size, last := valueOr(first, usualPage), valueOr(after, "")
	switch {
	case size < 0:
		return nil, httpbody.Invalid("first must not be negative")
	case size > maxPage:
		return nil, overLimit("first is over the limit of %d", maxPage)
	case last != "" && !inventory.IsValidID(last):
		return nil, httpbody.Invalid("after must be the id of the last object of a page")
	}
	page, err := v.page(ctx, lists, size, last)
	if !v.reserveObjects(ctx, page...) {
		return nil, nil
	}
	return page, err
}

type pageKey string

func (v *view) page(ctx context.Context, lists []inventory.List, size int, after string) ([]*inventory.Object, error) {
	page, err := memoize(v, pageKey(fmt.Sprint(lists, size, " ", after)), func() ([]*inventory.Object, error) {
		return v.inventory.Read(ctx, inventory.Page{
			Lists: lists, After: after, Size: size,
			Load: func(id string) (*inventory.Object, error) {
				if limit := v.exceeded.Load(); limit != nil {
					return nil, limit
				}
				return v.load(ctx, id)
			},
			Wanted: func(o *inventory.Object) bool { return o.MayRead(v.who) },
		})
	})
	if v.exceeded.Load() != nil {
		return nil, nil
	}
	return page, err
}

func valueOr[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}

type objectFields struct{ *api }

func (objectFields) Owner(_ context.Context, o *inventory.Object) (string, error) {
	return cmp.Or(o.Owner, auth.ServiceRole), nil
}

func (objectFields) SpatialParent(ctx context.Context, o *inventory.Object) (*inventory.Object, error) {
	return viewOf(ctx).show(ctx, o.Container)
}

func (objectFields) SpatialChildren(
	ctx context.Context, o *inventory.Object, first *int, after *string,
) ([]*inventory.Object, error) {
	return viewOf(ctx).showPage(ctx, []inventory.List{inventory.Within(o.ID)}, first, after)
}

func (objectFields) HasChildren(ctx context.Context, o *inventory.Object) (bool, error) {
	children, err := viewOf(ctx).page(ctx, []inventory.List{inventory.Within(o.ID)}, 1, "")
	return len(children) > 0, err
}

// Relations leaves out those whose target is gone, or not the caller's to read.
func (objectFields) Relations(ctx context.Context, o *inventory.Object) (shown []*inventory.Relation, _ error) {
	v := viewOf(ctx)
	if !v.reserve(len(o.Relations) * len(graphql.CollectFieldsCtx(ctx, nil))) {
		return nil, nil
	}
	for _, relation := range o.Relations {
		target, err := v.find(ctx, relation.TargetObjectID)
		if err != nil {
			return nil, err
		}
		if target != nil {
			shown = append(shown, &relation)
		}
	}
	return shown, nil
}
