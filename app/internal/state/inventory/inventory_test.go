package inventory

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// bucket counts the calls to a store, and simulates the death of its node.
type bucket struct {
	store         origin.Writable
	calls, listed atomic.Int64
	writesLeft    atomic.Int64
}

var errDead = errors.New("the node has died")

func (b *bucket) Get(ctx context.Context, key string, o origin.GetOptions) (origin.Object, io.ReadCloser, error) {
	b.calls.Add(1)
	return b.store.Get(ctx, "system", key, o)
}

func (b *bucket) Put(ctx context.Context, key string, body io.Reader, o origin.PutOptions) error {
	if b.writesLeft.Add(-1) < 0 {
		return errDead
	}
	return b.store.Put(ctx, "system", key, body, o)
}

func (b *bucket) Delete(ctx context.Context, key string) error {
	if b.writesLeft.Add(-1) < 0 {
		return errDead
	}
	return b.store.Delete(ctx, "system", key)
}

func (b *bucket) List(ctx context.Context, o origin.ListOptions) iter.Seq2[origin.Listed, error] {
	b.calls.Add(1)
	return func(yield func(origin.Listed, error) bool) {
		for entry, err := range b.store.List(ctx, "system", o) {
			if b.listed.Add(1); !yield(entry, err) {
				return
			}
		}
	}
}

func (b *bucket) Make(ctx context.Context) error { return b.store.MakeBucket(ctx, "system") }

type fixture struct {
	*Store
	*bucket
	t *testing.T
}

func newFixture(t *testing.T) fixture {
	store, _ := origin.Open(t.TempDir(), origin.Options{})
	return fixtureOn(t, store.(origin.Writable))
}

func fixtureOn(t *testing.T, store origin.Writable) fixture {
	b := &bucket{store: store}
	b.writesLeft.Store(1 << 30)
	system := records.Store{Bucket: b, Locks: &locks.Locks{}}
	return fixture{NewStore(system, func(changes.Change) error { return nil }), b, t}
}

var ann = auth.Principal{Subject: "ann", Org: "acme"}

func admitAny(o *Object) error {
	if o == nil {
		return ErrMissing
	}
	return nil
}

func (f fixture) put(id, container string) error {
	_, err := f.Place(f.t.Context(), id, container, admitAny, func(o *Object) (*Object, error) {
		if o == nil {
			o = &Object{Name: id, Owner: ann.Subject, Org: ann.Org}
		}
		return o, nil
	})
	return err
}

func (f fixture) remove(id string) error {
	return f.Store.Delete(f.t.Context(), id, admitAny, func(*Object) error { return nil })
}

func (f fixture) ids(size int, after string, lists ...List) (ids []string) {
	f.t.Helper()
	page, err := f.Read(f.t.Context(), Page{
		Lists: lists, Size: size, After: after,
		Load:   func(id string) (*Object, error) { return f.Store.Get(f.t.Context(), id) },
		Wanted: func(*Object) bool { return true },
	})
	if err != nil {
		f.t.Fatal(err)
	}
	for _, o := range page {
		ids = append(ids, o.ID)
	}
	return ids
}

func TestCrashLosesNoObjectAndShowsNoneTwice(t *testing.T) {
	t.Parallel()
	for name, act := range map[string]func(fixture) error{
		"making":            func(f fixture) error { return f.put("new", "left") },
		"moving":            func(f fixture) error { return f.put("thing", "right") },
		"moving to the top": func(f fixture) error { return f.put("thing", "") },
		"deleting":          func(f fixture) error { return f.remove("thing") },
	} {
		for writes := range int64(9) {
			f := fixtureOn(t, &memoryStore{files: map[string][]byte{}})
			if err := errors.Join(f.put("left", ""), f.put("right", ""), f.put("thing", "left")); err != nil {
				t.Fatal(err)
			}
			_, _ = f.Change(t.Context(), "left", func(o *Object) (*Object, error) {
				o.Overview = &Overview{}
				return o, nil
			})
			f.writesLeft.Store(writes)
			err := act(f)
			stored := f.ids(9, "", everything)
			within := f.ids(9, "", Within("left"))
			placed := slices.Concat(f.ids(9, "", ReadableBy(ann, true)...), within, f.ids(9, "", Within("right")))
			slices.Sort(placed)
			if !slices.Equal(placed, stored) || !slices.Equal(f.ids(9, "", OwnedBy("ann")), stored) {
				t.Errorf("%s, after %d writes: %v are stored, and %v placed", name, writes, stored, placed)
			}
			left, _ := f.Store.Get(t.Context(), "left")
			hasHappened := !slices.Equal(within, []string{"thing"})
			if hasHappened != (err == nil) || hasHappened && left.Overview.Changes == 0 {
				t.Errorf("%s, after %d writes: %v, with %v left and %+v", name, writes, err, within, left.Overview)
			}
		}
	}
}

func TestRacingMovesCloseNoCircle(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for round := range 10 {
		a, b, c := fmt.Sprint("a", round), fmt.Sprint("b", round), fmt.Sprint("c", round)
		_ = errors.Join(f.put(a, ""), f.put(b, ""), f.put(c, ""))
		var racers sync.WaitGroup
		var refused atomic.Int64
		for _, move := range [][2]string{{a, b}, {b, c}, {c, a}} {
			racers.Go(func() {
				if errors.Is(f.put(move[0], move[1]), errCycle) {
					refused.Add(1)
				}
			})
		}
		if racers.Wait(); refused.Load() != 1 {
			t.Fatalf("%d of three moves were refused", refused.Load())
		}
	}
}

func TestContainerIsNotDeletedFromUnderANewChild(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for round := range 20 {
		box, thing := fmt.Sprint("box", round), fmt.Sprint("thing", round)
		_ = f.put(box, "")
		filled := make(chan error)
		go func() { filled <- f.put(thing, box) }()
		if deleted, filled := f.remove(box), <-filled; (deleted == nil) == (filled == nil) {
			t.Fatalf("deleting gave %v, and filling %v", deleted, filled)
		}
	}
}

func TestPagesHoldEachObjectOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	want := []string{"a-1", "a", "a1", "a:1", "a_1", "b", "z"}
	for _, id := range want {
		_ = f.put(id, "")
	}
	for _, lists := range [][]List{{everything}, ReadableBy(ann, false), ReadableBy(ann, true)} {
		var got []string
		for page := f.ids(1, "", lists...); page != nil; page = f.ids(2, got[len(got)-1], lists...) {
			got = append(got, page...)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v gives %v", lists, got)
		}
	}
}

// seed writes the records directly, which is quicker than a change each.
func (m *memoryStore) seed(from, to int) {
	for i := from; i < to; i++ {
		o := &Object{ID: fmt.Sprintf("o%05d", i), Owner: "ann", Container: fmt.Sprint("box", i%5)}
		o.Birth, o.Placement = "b", "p"
		text, _ := json.Marshal(map[string]any{"version": 1, "data": o})
		m.files["inventory/"+o.ID+".json"] = text
		for _, entry := range o.entries() {
			m.files["inventory-lists/"+entry+".json"] = nil
		}
	}
}

func TestPageCostsTheSameAmongTenTimesTheObjects(t *testing.T) {
	t.Parallel()
	store := &memoryStore{files: map[string][]byte{}}
	f := fixtureOn(t, store)
	cost := func() [2]int64 {
		f.calls.Store(0)
		f.listed.Store(0)
		for _, list := range []List{Within("box2"), OwnedBy("ann"), everything} {
			if page := f.ids(100, "o00300", list); len(page) != 100 || page[0] <= "o00300" {
				t.Fatalf("%s gives %v", list, page)
			}
		}
		return [2]int64{f.calls.Load(), f.listed.Load()}
	}
	store.seed(0, 1000)
	few := cost()
	store.seed(1000, 10_000)
	if many := cost(); many != few || few != [2]int64{303, 300} {
		t.Errorf("calls and listed entries go from %v to %v", few, many)
	}
}
