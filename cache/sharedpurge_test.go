package cache

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

// failingBlobs fails its first deletions.
type failingBlobs struct {
	Blobs
	failures, deletions atomic.Int64
}

func (b *failingBlobs) DeleteAll(context.Context, string) error {
	if b.failures.Add(-1) >= 0 {
		return errors.New("the store is down")
	}
	b.deletions.Add(1)
	return nil
}

func TestQueuedPurgeOutlastsAFailureAndIsDoneAtClose(t *testing.T) {
	t.Parallel()
	local, _ := start(t, Config{})
	blobs := &failingBlobs{}
	blobs.failures.Store(1)
	s := NewShared(blobs, local)
	s.PurgeSoon(Scope{Label: "a"})
	service.Eventually(t, "the purge is repeated", func() bool { return blobs.deletions.Load() == 1 })
	for range 1000 {
		s.PurgeSoon(Scope{Label: "b"})
	}
	s.Close()
	if done := blobs.deletions.Load(); done != 1001 {
		t.Errorf("%d purges were done", done)
	}
}
