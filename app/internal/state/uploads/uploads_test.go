package uploads

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

const day = 24 * time.Hour

func newStore(t *testing.T) *Store {
	store, err := origin.Open(t.TempDir(), origin.Options{})
	expect(t, err, nil)
	folder := &origins.Origin{Store: store, Writable: store.(origin.Writable)}
	system := origins.Root{Origin: folder, Place: origins.Place{Bucket: "system"}}
	return NewStore(records.Store{Bucket: system}, Limits{Life: day, PerAccount: 3})
}

func expect(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func section(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

func begin(t *testing.T, s *Store, length int, chunks ...[]byte) Upload {
	t.Helper()
	u, err := s.Create(t.Context(), "alice", Upload{Length: int64(length)})
	expect(t, err, nil)
	for _, chunk := range chunks {
		u, err = s.Append(t.Context(), u, section(chunk))
		expect(t, err, nil)
	}
	return u
}

func storedBelow(t *testing.T, s *Store, prefix string) (keys []string) {
	for entry, err := range s.bucket.List(t.Context(), origin.ListOptions{Prefix: prefix}) {
		expect(t, err, nil)
		keys = append(keys, entry.Key)
	}
	return keys
}

func discard(content *io.SectionReader) error {
	_, err := io.Copy(io.Discard, content)
	return err
}

func TestSmallChunksAreJoinedAndReadAsOneFile(t *testing.T) {
	s := newStore(t)
	content := make([]byte, 5*smallPiece/2)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	u := begin(t, s, len(content), slices.Collect(slices.Chunk(content, smallPiece/4))...)
	if stored := storedBelow(t, s, piecesPrefix); len(u.Pieces) != 3 || len(stored) != 3 {
		t.Fatalf("ten chunks made the pieces %v, stored as %v", u.Pieces, stored)
	}
	expect(t, s.Finish(t.Context(), u.ID, func(whole *io.SectionReader) error {
		const edge = 500
		if all, err := io.ReadAll(whole); err != nil || !bytes.Equal(all, content) {
			t.Errorf("the content differs: %v", err)
		}
		acrossPieces := io.NewSectionReader(whole, smallPiece-edge, 2*edge)
		return iotest.TestReader(acrossPieces, content[smallPiece-edge:smallPiece+edge])
	}), nil)
	if left := storedBelow(t, s, "upload"); left != nil {
		t.Errorf("the finish left %v", left)
	}
}

func TestOneOfTwoChunksAtAnOffsetCounts(t *testing.T) {
	s := newStore(t)
	for _, start := range [][]byte{[]byte("a"), make([]byte, smallPiece)} {
		before := begin(t, s, 2*smallPiece, start)
		_, err := s.Append(t.Context(), before, section([]byte("bb")))
		expect(t, err, nil)
		_, err = s.Append(t.Context(), before, section([]byte("ccc")))
		expect(t, err, errMoved)
		now, err := s.Get(t.Context(), before.ID)
		expect(t, err, nil)
		stored := storedBelow(t, s, pieceKey(now.ID, ""))
		if now.Offset() != before.Offset()+2 || len(stored) != len(now.Pieces) {
			t.Errorf("got %v, stored as %v", now.Pieces, stored)
		}
	}
}

func TestChunkDoesNotReviveATerminatedUpload(t *testing.T) {
	s := newStore(t)
	u := begin(t, s, 5)
	expect(t, s.Terminate(t.Context(), u.ID), nil)
	_, err := s.Append(t.Context(), u, section([]byte("late")))
	expect(t, err, errMoved)
	if left := storedBelow(t, s, ""); left != nil {
		t.Errorf("left %v", left)
	}
}

func TestFinishIsRepeatedOnlyUntilItSucceeds(t *testing.T) {
	s := newStore(t)
	u := begin(t, s, 2, []byte("ab"))
	fails := func(*io.SectionReader) error { return origin.ErrTimeout }
	expect(t, s.Finish(t.Context(), u.ID, fails), origin.ErrTimeout)
	expect(t, s.Finish(t.Context(), u.ID, discard), nil)
	expect(t, s.Finish(t.Context(), u.ID, fails), nil)
	expect(t, s.Terminate(t.Context(), u.ID), errFinished)
}

func TestLostPieceEndsTheUpload(t *testing.T) {
	s := newStore(t)
	u := begin(t, s, 2, []byte("ab"))
	expect(t, s.bucket.Delete(t.Context(), pieceKey(u.ID, u.Pieces[0].Name)), nil)
	expect(t, s.Finish(t.Context(), u.ID, discard), errLost)
	_, err := s.Get(t.Context(), u.ID)
	expect(t, err, ErrUnknown)
}

func TestRacingCreationsStayWithinTheBound(t *testing.T) {
	s := newStore(t)
	begin(t, s, 1)
	var made atomic.Int64
	var group sync.WaitGroup
	for range 12 {
		group.Go(func() {
			if _, err := s.Create(t.Context(), "alice", Upload{}); err == nil {
				made.Add(1)
			}
		})
	}
	group.Wait()
	if stored := storedBelow(t, s, ""); len(stored) != 3 || made.Load() != 2 {
		t.Errorf("%d were made, and %v are stored", made.Load(), stored)
	}
}

func TestSweepTakesWhatHasExpiredAndNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStore(t)
		sweeping, stop := context.WithCancel(t.Context())
		defer stop()
		go s.KeepSweeping(sweeping, slog.New(slog.DiscardHandler))
		old := begin(t, s, 5, []byte("ab"))
		expect(t, s.Finish(t.Context(), begin(t, s, 0).ID, discard), nil)
		leftByACrash := pieceKey(newID("bob", old.Expires()), "piece")
		expect(t, s.bucket.Put(t.Context(), leftByACrash, strings.NewReader("x"), origin.PutOptions{Size: 1}), nil)

		time.Sleep(day - time.Second)
		young := begin(t, s, 5, []byte("ab"))
		_, err := s.Get(t.Context(), old.ID)
		expect(t, err, nil)
		time.Sleep(time.Hour)
		_, err = s.Get(t.Context(), old.ID)
		expect(t, err, errExpired)
		want := []string{pieceKey(young.ID, young.Pieces[0].Name), "uploads/" + young.ID + ".json"}
		if left := storedBelow(t, s, ""); !slices.Equal(left, want) {
			t.Errorf("left %v, want %v", left, want)
		}
	})
}
