package origin

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/refract/refract/internal/testkit/service"
)

// TestStoreContract runs the same contract on each S3 store.
func TestWritableContractOfAFolder(t *testing.T) {
	dir := t.TempDir()
	testWritable(t, open(t, dir).(Writable))
	if left := service.Files(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func expectIs(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func listed(t *testing.T, w Writable, bucket string, options ListOptions) (keys []string) {
	for entry, err := range w.List(t.Context(), bucket, options) {
		expectIs(t, "listing", err, nil)
		keys = append(keys, entry.Key)
	}
	if options.OneLevel {
		slices.Sort(keys)
	}
	return keys
}

func testWritable(t *testing.T, w Writable) {
	ctx := t.Context()
	put := func(key, content string, options PutOptions) error {
		options.Size = int64(len(content))
		return w.Put(ctx, "work", key, strings.NewReader(content), options)
	}
	expectIs(t, "no bucket", put("a", "x", PutOptions{}), ErrNotFound)
	expectIs(t, "bad name", w.MakeBucket(ctx, "My Work"), ErrInvalidName)
	expectIs(t, "make", w.MakeBucket(ctx, "work"), nil)
	expectIs(t, "make again", w.MakeBucket(ctx, "work"), ErrConflict)

	described := PutOptions{
		ContentType:  "image/png",
		CacheControl: "max-age=5",
		Attributes:   strings.Repeat("é", MaxAttributes/2),
	}
	isDescribed := func(o Object) bool {
		return o.Attributes == described.Attributes && o.ContentType == "image/png" && o.CacheControl == "max-age=5"
	}
	expectIs(t, "put", put("a/é +%.png", "first", described), nil)
	first, err := w.Stat(ctx, "work", "a/é +%.png")
	read := expectContent(t, w, "work", "a/é +%.png", GetOptions{}, "first")
	readAgrees := read.Version == first.Version && read.Attributes == described.Attributes
	if err != nil || !readAgrees || !isDescribed(first) || first.Size != 5 {
		t.Errorf("got %+v and %+v, %v", first, read, err)
	}
	for entry, err := range w.List(ctx, "work", ListOptions{}) {
		misdescribed := !entry.Partial && !isDescribed(entry.Object)
		if err != nil || entry.Version != first.Version || misdescribed {
			t.Errorf("listed as %+v", entry)
		}
	}
	for _, body := range []io.Reader{
		strings.NewReader("short"),
		io.MultiReader(strings.NewReader("cut"), iotest.ErrReader(io.ErrClosedPipe)),
	} {
		if w.Put(ctx, "work", "a/é +%.png", body, PutOptions{Size: 100}) == nil {
			t.Error("a broken body was stored")
		}
	}
	expectContent(t, w, "work", "a/é +%.png", GetOptions{}, "first")
	expectIs(t, "empty segment", put("a//b", "x", PutOptions{}), ErrInvalidName)
	expectIs(t, "version of nothing", put("absent", "x", PutOptions{IfVersion: first.Version}), ErrConflict)

	for key, condition := range map[string]PutOptions{
		"raced":      {IfAbsent: true},
		"a/é +%.png": {IfVersion: first.Version},
	} {
		var group sync.WaitGroup
		var winners, winner atomic.Int64
		for n := range int64(8) {
			group.Go(func() {
				if err := put(key, fmt.Sprint("body", n), condition); err == nil {
					winners.Add(1)
					winner.Store(n)
				} else {
					expectIs(t, "a loser", err, ErrConflict)
				}
			})
		}
		group.Wait()
		if winners.Load() != 1 {
			t.Errorf("%s had %d winners", key, winners.Load())
		}
		expectContent(t, w, "work", key, GetOptions{}, fmt.Sprint("body", winner.Load()))
	}

	for _, key := range []string{"a-b", "a/c/d", "e/" + Placeholder} {
		expectIs(t, key, put(key, "", PutOptions{}), nil)
	}
	for options, want := range map[ListOptions][]string{
		{}:                             {"a-b", "a/c/d", "a/é +%.png", "e/" + Placeholder, "raced"},
		{Prefix: "a", After: "a-b"}:    {"a/c/d", "a/é +%.png"},
		{OneLevel: true}:               {"a-b", "a/", "e/", "raced"},
		{Prefix: "a/", OneLevel: true}: {"a/c/", "a/é +%.png"},
		{Prefix: "../"}:                nil,
		{Prefix: "raced/"}:             nil,
	} {
		if got := listed(t, w, "work", options); !slices.Equal(got, want) {
			t.Errorf("%+v listed %q", options, got)
		}
	}
	if got := listed(t, w, "absent", ListOptions{}); got != nil {
		t.Errorf("a missing bucket listed %q", got)
	}

	expectIs(t, "remove a full bucket", w.RemoveBucket(ctx, "work"), ErrNotEmpty)
	for _, key := range append(listed(t, w, "work", ListOptions{}), "absent") {
		expectIs(t, "delete", w.Delete(ctx, "work", key), nil)
	}
	expectIs(t, "remove", w.RemoveBucket(ctx, "work"), nil)
	if exists, err := w.HasBucket(ctx, "work"); exists || err != nil {
		t.Errorf("the bucket is still there: %v", err)
	}
}
