package library

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"

	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// oneRecord is a bucket that calls a function in the middle of each write.
type oneRecord struct {
	records.Bucket
	content     []byte
	duringWrite func() error
}

func (b *oneRecord) Get(context.Context, string, origin.GetOptions) (origin.Object, io.ReadCloser, error) {
	return origin.Object{Version: "1"}, io.NopCloser(bytes.NewReader(b.content)), nil
}

func (b *oneRecord) Put(_ context.Context, _ string, body io.Reader, _ origin.PutOptions) (err error) {
	if err = b.duringWrite(); err == nil {
		b.content, err = io.ReadAll(body)
	}
	return err
}

func TestViewsCountOnceBeforeDuringAndAfterTheirWrite(t *testing.T) {
	bucket := &oneRecord{content: []byte(`{"version":1,"data":{"views":5}}`)}
	shares := records.NewTable[share](records.Store{Bucket: bucket}, "shares", 1)
	views := newViewCounter()
	expect := func(when string, want int64) {
		t.Helper()
		current, err := shares.Get(t.Context(), "slug")
		if err != nil {
			t.Fatal(err)
		}
		if old, now := views.total("slug", 5), views.total("slug", current.Views); old != want || now != want {
			t.Errorf("%s: %d with the first record and %d with the current one, want %d", when, old, now, want)
		}
	}
	views.add("slug", 2)
	expect("before", 7)
	for _, failure := range []error{errors.New("the origin is down"), nil} {
		bucket.duringWrite = func() error {
			expect("during", 7)
			return failure
		}
		views.store(t.Context(), shares, "slug")
		expect("after", 7)
	}
	if stored, _ := shares.Get(t.Context(), "slug"); stored.Views != 7 || len(views.pendingSlugs()) > 0 {
		t.Errorf("the record has %d views, and %v are pending", stored.Views, views.pendingSlugs())
	}
}
