package migration

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func (s *Service) sweepStep(ctx context.Context) (bool, error) {
	return s.stepOne(ctx, &s.sweeping, func(m meta.Migration) bool { return m.Sweep.Through != 0 }, s.sweep)
}

// sweep takes one step of a rollback or cleanup that an operator asked for. It
// has no rate limit, since somebody is waiting.
func (s *Service) sweep(ctx context.Context, m meta.Migration) error {
	batch, err := engine.View(ctx, s.engine, func(r meta.Reader) ([]meta.MigrationVersion, error) {
		return nextKept(r, m.ID, m.Sweep.After, bytesPerStep, func(v meta.MigrationVersion) bool {
			return v.Seq <= m.Sweep.Through && (m.Sweep.Early || s.due(m, v))
		})
	})
	if err != nil {
		return err
	}
	kind, next := meta.CleanupFailed, meta.Sweep{}
	if m.State == meta.MigrationRollingBack {
		kind = meta.RollbackFailed
	}
	if len(batch) > 0 {
		if result, err := s.settle(ctx, m, kind, batch, nil); err != nil || result.raced {
			return err
		}
		next = m.Sweep
		next.After = batch[len(batch)-1].Seq
	} else {
		if kind == meta.CleanupFailed {
			if done, err := s.eraseForSweep(ctx, m.ID); !done {
				return err
			}
		}
		// So that the space is back when the command returns. The collector's own
		// job reports a failure, and tries again.
		_ = s.engine.CollectNow(ctx)
	}
	return s.change(ctx, m.ID, func(tx *meta.Tx, now *meta.Migration) error {
		if now.Sweep != m.Sweep {
			return nil // A newer request has taken its place.
		}
		if now.Sweep = next; next.Through != 0 || now.State != meta.MigrationRollingBack {
			return nil
		}
		usage, err := tx.MigrationUsage(m.ID)
		if now.State, now.Finished = meta.MigrationRolledBack, s.engine.Now(); usage.Kept.Count > 0 {
			now.State = meta.MigrationPartlyRolledBack
		}
		return err
	})
}

// requestSweep makes m's record ask for a sweep of all that is kept by now.
func requestSweep(tx *meta.Tx, m *meta.Migration, early bool) (err error) {
	m.Sweep = meta.Sweep{Early: early}
	m.Sweep.Through, err = tx.NextSeq()
	return err
}
