package uploads

import (
	"context"
	"errors"
	"log/slog"
	"path"
	"time"

	"github.com/refract/refract/app/internal/state/records"
)

// KeepSweeping removes what has expired, until ctx ends. Nodes may sweep at the same time.
func (s *Store) KeepSweeping(ctx context.Context, log *slog.Logger) {
	interval := min(max(s.limits.Life/24, time.Second), time.Hour)
	// The first sweep comes soon, for a server that never runs for long.
	for pause := min(interval, time.Minute); ; pause = interval {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if err := s.sweep(ctx); err != nil && ctx.Err() == nil {
			log.Warn("expired uploads were not all removed", "error", err)
		}
	}
}

func (s *Store) sweep(ctx context.Context) error {
	isOfExpired := func(key string) bool { return hasExpired(path.Base(path.Dir(key))) }
	return errors.Join(
		sweepTable(ctx, s.unfinished),
		sweepTable(ctx, s.finished),
		s.removePieces(ctx, piecesPrefix, isOfExpired))
}

func sweepTable(ctx context.Context, table records.Table[Upload]) error {
	for id, err := range table.IDs(ctx, "", "", 0) {
		if err == nil && hasExpired(id) {
			err = table.Delete(ctx, id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
