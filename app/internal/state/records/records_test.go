package records

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// newTable returns a table whose bucket does not exist yet.
func newTable(t *testing.T) Table[int] {
	t.Helper()
	store, err := origin.Open(t.TempDir(), origin.Options{})
	if err != nil {
		t.Fatal(err)
	}
	folder := &origins.Origin{Store: store, Writable: store.(origin.Writable)}
	system := origins.Root{Origin: folder, Place: origins.Place{Bucket: "system"}}
	return NewTable[int](Store{Bucket: system}, "counts", 1)
}

func put(t *testing.T, table Table[int], id string, value int) {
	t.Helper()
	if err := table.Put(t.Context(), id, value); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, table Table[int], id string, want int) {
	t.Helper()
	if got, err := table.Get(t.Context(), id); err != nil || got != want {
		t.Errorf("%s holds %d, %v; want %d", id, got, err, want)
	}
}

func increment(n *int, _ bool) error {
	*n++
	return nil
}

func TestStoredForm(t *testing.T) {
	table := newTable(t)
	put(t, table, "a/b", 7)
	_, body, err := table.Bucket.Get(t.Context(), "counts/a/b.json", origin.GetOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = body.Close() }()
	if text, _ := io.ReadAll(body); string(text) != `{"version":1,"data":7}` {
		t.Errorf("stored %s", text)
	}
}

func TestMissingRecords(t *testing.T) {
	table := newTable(t)
	put(t, table, "deleted", 1)
	for range 2 {
		if err := table.Delete(t.Context(), "deleted"); err != nil {
			t.Error(err)
		}
	}
	for _, id := range []string{"deleted", "never", "../invalid"} {
		if _, err := table.Get(t.Context(), id); !errors.Is(err, origin.ErrNotFound) {
			t.Errorf("%s gave %v", id, err)
		}
	}
}

func TestAnotherVersionIsNeitherReadNorUpdated(t *testing.T) {
	table := newTable(t)
	later := NewTable[int](table.Store, "counts", 2)
	put(t, later, "a", 7)
	_, getErr := table.Get(t.Context(), "a")
	_, updateErr := table.Update(t.Context(), "a", increment)
	_, allErr := NewMemo(table).All(t.Context(), "")
	const want = "the record counts/a.json: it has version 2, and this release reads 1"
	for _, err := range []error{getErr, updateErr, allErr} {
		if err == nil || err.Error() != want {
			t.Errorf("got %v", err)
		}
	}
	expect(t, later, "a", 7)
}

func TestDamagedRecordIsNotTakenForAMissingOne(t *testing.T) {
	table := newTable(t)
	put(t, table, "a", 1)
	for _, text := range []string{"", `{"version":1,"da`, `{"data":7}`, `{"version":1,"data":"seven"}`} {
		options := origin.PutOptions{Size: int64(len(text))}
		err := table.Bucket.Put(t.Context(), "counts/a.json", strings.NewReader(text), options)
		if err != nil {
			t.Fatal(err)
		}
		_, err = table.Update(t.Context(), "a", increment)
		if err == nil || !strings.HasPrefix(err.Error(), "the record counts/a.json: ") {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestUpdateWritesOnlyWhatItsFunctionAccepts(t *testing.T) {
	refusal := errors.New("refused")
	for _, c := range []struct {
		outcome, wantErr error
		want             int
	}{
		{nil, nil, 2},
		{ErrUnchanged, nil, 1},
		{refusal, refusal, 1},
	} {
		table := newTable(t)
		put(t, table, "a", 1)
		_, err := table.Update(t.Context(), "a", func(n *int, _ bool) error {
			*n = 2
			return c.outcome
		})
		if !errors.Is(err, c.wantErr) {
			t.Errorf("%v gave %v", c.outcome, err)
		}
		expect(t, table, "a", c.want)
	}
}

func TestUpdateRunsAgainOnAQuickerWrite(t *testing.T) {
	table := newTable(t)
	rivals := []int{10, 200}
	var sawValues []int
	var sawExists []bool
	got, err := table.Update(t.Context(), "a", func(n *int, exists bool) error {
		sawValues = append(sawValues, *n)
		sawExists = append(sawExists, exists)
		if len(rivals) > 0 {
			put(t, table, "a", rivals[0])
			rivals = rivals[1:]
		}
		return increment(n, exists)
	})
	if err != nil || got != 201 {
		t.Errorf("got %d, %v", got, err)
	}
	if !slices.Equal(sawValues, []int{0, 10, 200}) || !slices.Equal(sawExists, []bool{false, true, true}) {
		t.Errorf("the function saw %v and %v", sawValues, sawExists)
	}
	expect(t, table, "a", 201)
}

// contended loses every race.
type contended struct{ Bucket }

func (contended) Put(context.Context, string, io.Reader, origin.PutOptions) error {
	return origin.ErrConflict
}

func TestUpdateGivesUpInTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := newTable(t)
		table.Bucket = contended{table.Bucket}
		attempts := 0
		_, err := table.Update(t.Context(), "a", func(*int, bool) error {
			attempts++
			return nil
		})
		if fault.From(err).Status != http.StatusConflict || attempts != 50 {
			t.Errorf("got %v after %d attempts", err, attempts)
		}
	})
}

func TestVersionsKeepToTheirTableAndPrefix(t *testing.T) {
	table := newTable(t)
	for _, id := range []string{"a/1", "a/2", "b/1"} {
		put(t, table, id, 1)
	}
	put(t, NewTable[int](table.Store, "counts-too", 1), "a/3", 1)
	for prefix, want := range map[string][]string{"": {"a/1", "a/2", "b/1"}, "a/": {"a/1", "a/2"}, "c": nil} {
		versions, err := table.Versions(t.Context(), prefix)
		if got := slices.Sorted(maps.Keys(versions)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gave %q, %v", prefix, got, err)
		}
	}
}

type counted struct {
	Bucket
	reads atomic.Int64
}

func (c *counted) Get(
	ctx context.Context, key string, options origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	c.reads.Add(1)
	return c.Bucket.Get(ctx, key, options)
}

func TestMemoReadsOnlyWhatChanged(t *testing.T) {
	table := newTable(t)
	store := &counted{Bucket: table.Bucket}
	table.Bucket = store
	memo := NewMemo(table)
	expectAll := func(wantReads int64, want ...int) {
		t.Helper()
		got, err := memo.All(t.Context(), "")
		if reads := store.reads.Swap(0); err != nil || reads != wantReads || !slices.Equal(got, want) {
			t.Errorf("got %v in %d reads, %v; want %v in %d", got, reads, err, want, wantReads)
		}
	}
	expectAll(0)
	put(t, table, "b", 2)
	put(t, table, "a", 1)
	expectAll(2, 1, 2)
	expectAll(0, 1, 2)
	put(t, table, "b", 20)
	expectAll(1, 1, 20)
	if err := table.Delete(t.Context(), "a"); err != nil {
		t.Fatal(err)
	}
	expectAll(0, 20)
}
