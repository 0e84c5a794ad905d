package inventory

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// MaxDepth is how many containers an object may be put within.
const MaxDepth = 100

// The refusals of a [Store].
var (
	ErrMissing     = fault.New(http.StatusNotFound, "not_found", "there is no such object")
	errCycle       = fault.New(http.StatusBadRequest, "cycle", "a container cannot be put inside itself")
	errTooDeep     = fault.New(http.StatusBadRequest, "too_deep", "containers nest at most %d deep", MaxDepth)
	errHasChildren = fault.New(http.StatusBadRequest, "not_empty",
		"this container has children, perhaps some that only service_role sees; move them first")
)

// Store is safe for concurrent use. Access is its callers' to check.
type Store struct {
	objects  records.Table[*Object]
	entries  records.Table[struct{}]
	locks    *locks.Locks
	announce changes.Announce
}

// NewStore returns a store that announces each change.
func NewStore(system records.Store, announce changes.Announce) *Store {
	return &Store{
		objects:  records.NewTable[*Object](system, "inventory", 1),
		entries:  records.NewTable[struct{}](system, "inventory-lists", 1),
		locks:    system.Locks,
		announce: announce,
	}
}

const changePrefix = "inventory/"

// A change travels as the write of an object in no bucket, which older releases ignore.
func changeOf(id string) changes.Change {
	return changes.Change{Kind: changes.Written, Key: changePrefix + id}
}

// Changed returns the id of the object that a change is about, if it is about one.
func Changed(c changes.Change) (id string, isOurs bool) {
	id, isOurs = strings.CutPrefix(c.Key, changePrefix)
	return id, isOurs && c == changeOf(id)
}

// Get returns nil for a missing object.
func (s *Store) Get(ctx context.Context, id string) (missing *Object, _ error) {
	if !IsValidID(id) {
		return missing, nil
	}
	o, err := s.objects.Get(ctx, id)
	// A file system may ignore case.
	if errors.Is(err, origin.ErrNotFound) || err == nil && (o == nil || o.ID != id) {
		return missing, nil
	}
	return o, err
}

// Edit changes an object, which is nil if there is none yet, and returns what it is to be. It may run again.
type Edit func(*Object) (*Object, error)

// Change applies an edit that leaves the object in its container, or makes one at the top.
func (s *Store) Change(ctx context.Context, id string, edit Edit) (*Object, error) {
	if !IsValidID(id) {
		return nil, ErrMissing
	}
	var before *Object
	after, err := s.objects.Update(ctx, id, func(stored **Object, _ bool) error {
		var draft *Object
		if before = *stored; before != nil && before.ID != id {
			return ErrMissing
		} else if before != nil {
			draft = before.clone()
		}
		draft, err := edit(draft)
		if err != nil {
			return err
		}
		*stored = stamped(id, draft, before)
		if err := s.markContainers(ctx, before, draft); err != nil {
			return err
		}
		enter := func(entry string) error { return s.entries.Put(ctx, entry, struct{}{}) }
		return forEntriesBeyond(draft, before, enter)
	})
	if err != nil {
		return nil, err
	}
	s.afterChange(ctx, before, after)
	return after, nil
}

func stamped(id string, o, before *Object) *Object {
	token := func() string { return strings.ToLower(rand.Text()[:12]) }
	o.ID, o.Updated = id, time.Now().UTC().Truncate(time.Millisecond)
	if before == nil {
		o.Created, o.Birth = o.Updated, token()
	}
	if before == nil || before.Container != o.Container {
		o.Placement = token()
	}
	return o
}

// afterChange follows a change that has taken effect, so its failures are not the caller's: an
// entry that stays is ignored, and the containers were marked beforehand too.
func (s *Store) afterChange(ctx context.Context, before, after *Object) {
	_ = forEntriesBeyond(before, after, func(entry string) error { return s.entries.Delete(ctx, entry) })
	_ = s.markContainers(ctx, before, after)
	announced := map[string]bool{"": true}
	for _, o := range []*Object{after, before} {
		if o == nil {
			continue
		}
		for _, id := range append(containersChanged(before, after), o.ID) {
			if !announced[id] {
				announced[id] = true
				_ = s.announce(changeOf(id))
			}
		}
	}
}

// containersChanged returns those whose overviews a change would show in.
func containersChanged(before, after *Object) (ids []string) {
	if before != nil && after != nil && before.hasSameOverviewInputs(after) {
		return nil
	}
	for _, o := range []*Object{before, after} {
		if o != nil && o.Container != "" && (ids == nil || ids[0] != o.Container) {
			ids = append(ids, o.Container)
		}
	}
	return ids
}

// markContainers makes overviews stale. It runs before a change in case of a
// crash, and after it in case one was drawn in between.
func (s *Store) markContainers(ctx context.Context, before, after *Object) error {
	for _, id := range containersChanged(before, after) {
		_, err := s.objects.Update(ctx, id, func(container **Object, exists bool) error {
			if !exists || (*container).Overview == nil {
				return records.ErrUnchanged
			}
			(*container).Overview.Changes++
			(*container).Overview.Changed = time.Now().UTC().Truncate(time.Millisecond)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func placeOf(id string) locks.Place { return locks.Place{Key: "inventory-container/" + id} }

// Place is [Store.Change] that also puts the object in a container, or with "" at the top.
// admits is asked about the container, which is nil if it is missing.
func (s *Store) Place(
	ctx context.Context, id, container string, admits func(*Object) error, edit Edit,
) (o *Object, err error) {
	placed := func(o *Object) (*Object, error) {
		o, err := edit(o)
		if err == nil {
			o.Container = container
		}
		return o, err
	}
	if container == "" {
		return s.Change(ctx, id, placed)
	}
	held := []locks.Place{placeOf(container)}
	// Two moves at once could each be valid, and together close a circle.
	if moved, err := s.Get(ctx, id); moved != nil || err != nil {
		held = append(held, locks.Place{Key: "inventory-moves"})
	}
	err = s.locks.Hold(ctx, held, func(ctx context.Context) error {
		if err = s.checkContainer(ctx, id, container, admits); err == nil {
			o, err = s.Change(ctx, id, placed)
		}
		return err
	})
	return o, err
}

func (s *Store) checkContainer(ctx context.Context, id, container string, admits func(*Object) error) error {
	outer, err := s.Get(ctx, container)
	if err == nil {
		err = admits(outer)
	}
	for depth := 1; err == nil && outer != nil; depth++ {
		switch {
		case outer.ID == id:
			return errCycle
		case depth > MaxDepth:
			return errTooDeep
		}
		outer, err = s.Get(ctx, outer.Container)
	}
	return err
}

// Delete removes an object that holds no other. check is asked about it first, and removeFiles last.
func (s *Store) Delete(ctx context.Context, id string, check, removeFiles func(*Object) error) error {
	return s.locks.Hold(ctx, []locks.Place{placeOf(id)}, func(ctx context.Context) error {
		o, err := s.Get(ctx, id)
		if err == nil {
			err = check(o)
		}
		if err != nil {
			return err
		}
		children, err := s.Read(ctx, Page{
			Lists: []List{Within(id)}, Size: 1,
			Load:   func(id string) (*Object, error) { return s.Get(ctx, id) },
			Wanted: func(*Object) bool { return true },
		})
		if len(children) > 0 {
			return errHasChildren
		}
		for _, step := range []func() error{
			func() error { return err },
			func() error { return s.markContainers(ctx, o, nil) },
			func() error { return removeFiles(o) },
			func() error { return s.objects.Delete(ctx, id) },
		} {
			if err := step(); err != nil {
				return err
			}
		}
		s.afterChange(ctx, o, nil)
		return nil
	})
}
