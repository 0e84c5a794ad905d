package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// node returns a store with locks of its own.
func node(w origin.Writable) *Store {
	return NewStore(w, records.Store{}, func(changes.Change) error { return nil })
}

func folder(t *testing.T) origin.Writable {
	store, err := origin.Open(t.TempDir(), origin.Options{})
	if err != nil {
		t.Fatal(err)
	}
	w := store.(origin.Writable)
	if err := w.MakeBucket(t.Context(), "work"); err != nil {
		t.Fatal(err)
	}
	return w
}

func upload(t *testing.T, s *Store, content string) {
	o := Object{Bucket: "work", Key: "source", Object: origin.Object{Size: int64(len(content))}}
	if _, err := s.Write(t.Context(), o, strings.NewReader(content), true); err != nil {
		t.Error(err)
	}
}

func move(ctx context.Context, s *Store, key string) error {
	source := Place{Bucket: "work", Key: "source"}
	destination := Place{Bucket: "work", Key: key}
	return s.Move(ctx, Move{From: source, To: destination}, func(write WriteFunc) (from Object, _ error) {
		stored, body, err := s.Get(ctx, "work", "source", origin.GetOptions{})
		if err != nil {
			return from, err
		}
		defer func() { _ = body.Close() }()
		from = Describe("work", "source", stored)
		to := from
		to.Key = key
		_, err = write(ctx, to, body, false)
		return from, err
	})
}

func contentOf(t *testing.T, w origin.Writable, key string) string {
	_, body, err := w.Get(t.Context(), "work", key, origin.GetOptions{})
	if err != nil {
		return err.Error()
	}
	defer func() { _ = body.Close() }()
	content, _ := io.ReadAll(body)
	return string(content)
}

// plainDeletes hides a folder's conditional delete, as S3 has none.
type plainDeletes struct{ origin.Writable }

func TestOneOfRacingMovesWinsAndNoUploadIsLost(t *testing.T) {
	s := node(plainDeletes{folder(t)})
	upload(t, s, "old")
	var group sync.WaitGroup
	var moves atomic.Int64
	for n := range 8 {
		group.Go(func() {
			if err := move(t.Context(), s, fmt.Sprint("raced", n)); err == nil {
				moves.Add(1)
			} else if !errors.Is(err, origin.ErrNotFound) {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if moves.Load() != 1 {
		t.Errorf("%d moves succeeded", moves.Load())
	}
	for n := range 50 {
		upload(t, s, "old")
		key := fmt.Sprint("moved", n)
		group.Go(func() { _ = move(t.Context(), s, key) })
		upload(t, s, "new")
		group.Wait()
		if contentOf(t, s, "source") != "new" && contentOf(t, s, key) != "new" {
			t.Fatal("an upload is lost")
		}
	}
}

// interrupted runs a function just before each conditional delete.
type interrupted struct {
	origin.Writable
	before func()
}

func (i interrupted) DeleteVersion(ctx context.Context, bucket, key, version string) error {
	i.before()
	return i.Writable.(origin.VersionDeleter).DeleteVersion(ctx, bucket, key, version)
}

func TestMoveSparesAnotherNodesUpload(t *testing.T) {
	w := folder(t)
	s := node(interrupted{w, func() { upload(t, node(w), "new") }})
	upload(t, s, "old")
	err := move(t.Context(), s, "moved")
	source, moved := contentOf(t, w, "source"), contentOf(t, w, "moved")
	if err != nil || source != "new" || moved != "old" {
		t.Errorf("got %q and %q, %v", source, moved, err)
	}
}
