package graphql

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/internal/fault"
)

const (
	maxName, maxDescription   = 200, 10_000
	maxStatuses, maxRelations = 100, 100
)

type mutations struct{ *api }

// edit changes an object that the caller may change.
func (v *view) edit(ctx context.Context, id string, change func(*inventory.Object) error) (*inventory.Object, error) {
	defer v.changed()
	return v.inventory.Change(ctx, id, func(o *inventory.Object) (*inventory.Object, error) {
		if err := v.mayChange(o); err != nil {
			return nil, err
		}
		return o, change(o)
	})
}

func checkLength(field string, text *string, most int) error {
	if text != nil && utf8.RuneCountInString(*text) > most {
		return overLimit("%s is over the limit of %d characters", field, most)
	}
	return nil
}

func checkInput(input schema.ObjectInput) error {
	switch {
	case input.ID != nil && !inventory.IsValidID(*input.ID):
		return httpbody.Invalid("an id has up to 100 letters and digits, with _ : = or - after the first")
	case input.Name != nil && strings.TrimSpace(*input.Name) == "":
		return httpbody.Invalid("name must not be blank")
	}
	return cmp.Or(checkLength("name", input.Name, maxName), checkLength("type", input.Type.Value(), maxName),
		checkLength("description", input.Description.Value(), maxDescription))
}

func (mutations) SaveObject(ctx context.Context, input schema.ObjectInput) (*inventory.Object, error) {
	v := viewOf(ctx)
	if err := checkInput(input); err != nil {
		return nil, err
	}
	save := func(o *inventory.Object) (_ *inventory.Object, err error) {
		if o == nil {
			o, err = v.newObject(input)
		} else {
			err = v.mayChange(o)
		}
		if err != nil {
			return nil, err
		}
		o.Name = valueOr(input.Name, o.Name)
		if input.Description.IsSet() {
			o.Description = input.Description.Value()
		}
		if input.Type.IsSet() {
			o.Type = input.Type.Value()
		}
		return o, nil
	}
	id := valueOr(input.ID, uuid.Must(uuid.NewV7()).String())
	if input.ContainerID.IsSet() {
		return v.place(ctx, id, input.ContainerID.Value(), save)
	}
	defer v.changed()
	return v.inventory.Change(ctx, id, save)
}

func (v *view) newObject(input schema.ObjectInput) (*inventory.Object, error) {
	switch {
	case input.Name == nil && input.ID != nil:
		return nil, inventory.ErrMissing
	case input.Name == nil:
		return nil, httpbody.Invalid("a new object needs a name")
	case v.who.Subject == "" && !v.who.IsService():
		return nil, fault.New(http.StatusForbidden, "forbidden", "the token has no sub, so nobody would own the object")
	}
	return &inventory.Object{Owner: v.who.Subject, Org: v.who.Org}, nil
}

// place needs no right to a container that the object is in already.
func (v *view) place(
	ctx context.Context, id string, container *string, edit inventory.Edit,
) (*inventory.Object, error) {
	defer v.changed()
	into := valueOr(container, "")
	o, err := v.find(ctx, id)
	if err != nil {
		return nil, err
	}
	if o != nil && o.Container == into {
		return v.inventory.Change(ctx, id, edit)
	}
	admits := func(c *inventory.Object) error {
		if !c.MayRead(v.who) {
			return fault.New(http.StatusNotFound, "not_found", "there is no such container")
		}
		return v.mayChange(c)
	}
	return v.inventory.Place(ctx, id, into, admits, edit)
}

func (mutations) MoveObject(ctx context.Context, id string, container *string) (*inventory.Object, error) {
	v := viewOf(ctx)
	if _, err := v.findToChange(ctx, id); err != nil {
		return nil, err
	}
	unedited := func(o *inventory.Object) (*inventory.Object, error) { return o, v.mayChange(o) }
	return v.place(ctx, id, container, unedited)
}

func (mutations) DeleteObject(ctx context.Context, id string) (bool, error) {
	v := viewOf(ctx)
	defer v.changed()
	err := v.inventory.Delete(ctx, id, v.mayChange, func(o *inventory.Object) error { return v.removeFiles(ctx, o) })
	return err == nil, err
}

func (mutations) UpdateObjectStatuses(ctx context.Context, id string, keys []string) (*inventory.Object, error) {
	if len(keys) > maxStatuses {
		return nil, overLimit("statusKeys is over the limit of %d", maxStatuses)
	}
	var statuses []string
	for _, key := range keys {
		if err := checkLength("a status", &key, maxName); err != nil {
			return nil, err
		}
		if !slices.Contains(statuses, key) {
			statuses = append(statuses, key)
		}
	}
	return viewOf(ctx).edit(ctx, id, func(o *inventory.Object) error {
		o.Statuses = statuses
		return nil
	})
}

func (mutations) SetRelations(
	ctx context.Context, id string, given []*schema.RelationInput,
) (*inventory.Object, error) {
	v := viewOf(ctx)
	if len(given) > maxRelations {
		return nil, overLimit("relations is over the limit of %d", maxRelations)
	}
	if _, err := v.findToChange(ctx, id); err != nil {
		return nil, err
	}
	var relations []inventory.Relation
	for i, input := range given {
		r := inventory.Relation{Type: input.Type, TargetObjectID: input.TargetObjectID}
		r.Confidence = valueOr(input.Confidence, 1)
		target, err := v.find(ctx, r.TargetObjectID)
		switch {
		case err != nil:
			return nil, err
		case target == nil || target.ID == id:
			return nil, httpbody.Invalid("relations[%d].targetObjectId must name another object", i)
		case !(r.Confidence >= 0 && r.Confidence <= 1):
			return nil, httpbody.Invalid("relations[%d].confidence must be from 0 to 1", i)
		}
		relations = append(relations, r)
	}
	return v.edit(ctx, id, func(o *inventory.Object) error {
		o.Relations = relations
		return nil
	})
}
