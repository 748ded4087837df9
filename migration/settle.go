package migration

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// A kept migration version ends in one of two ways: a rollback frees the new
// layout, or a cleanup frees the old. Either way one copy is about to go, so the
// copy that stays is read in full first.

type settleTask struct {
	version meta.MigrationVersion
	held    *engine.HeldBlob
	// obstacle is why the version must stay as it is.
	obstacle error
	err      error
}

// settlement is the outcome of settling some migration versions.
type settlement struct {
	settled int64
	notes   []meta.Note
	// raced says that a blob changed meanwhile, and needs another try.
	raced bool
}

// nextKept returns a step's worth of a migration's kept versions, up to the first
// that is not wanted.
func nextKept(r meta.Reader, id meta.MigrationID, after meta.Seq, budget int64, wanted func(meta.MigrationVersion) bool) (batch []meta.MigrationVersion, err error) {
	err = r.WalkKept(id, after, func(v meta.MigrationVersion) error {
		if !wanted(v) || len(batch) == blobsPerStep || budget <= 0 {
			return meta.ErrStop
		}
		batch, budget = append(batch, v), budget-jobs.Charge(v.Layout.Size())
		return nil
	})
	return batch, err
}

// settle rolls versions back or cleans them up. kind says which, by the note that
// a failure gets.
func (s *Service) settle(ctx context.Context, m meta.Migration, kind meta.NoteKind, versions []meta.MigrationVersion, limit *jobs.Limit) (result settlement, err error) {
	tasks := make([]*settleTask, len(versions))
	for i, v := range versions {
		tasks[i] = &settleTask{version: v}
	}
	jobs.Each(ctx, m.Workers, tasks, func(t *settleTask) int64 { return t.version.Layout.Size() }, func(t *settleTask) {
		t.err = t.verify(ctx, s.engine, kind, limit)
	})
	for _, t := range tasks {
		if t.held != nil {
			defer t.held.Close()
		}
		if t.err != nil && !errors.Is(t.err, engine.ErrBlobGone) {
			err = t.err
		}
	}
	if err != nil {
		return result, err
	}
	err = s.change(ctx, m.ID, func(tx *meta.Tx, now *meta.Migration) error {
		result = settlement{}
		// A rollback that was asked for meanwhile must find its versions.
		if result.raced = kind == meta.CleanupFailed && now.State == meta.MigrationRollingBack; result.raced {
			return nil
		}
		for _, t := range tasks {
			if err := t.commit(tx, kind, s.engine.Now(), &result); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return settlement{}, err
	}
	for _, note := range result.notes {
		s.report(m.ID, note)
	}
	return result, err
}

func (t *settleTask) verify(ctx context.Context, e *engine.Engine, kind meta.NoteKind, limit *jobs.Limit) (err error) {
	if err := limit.Begin(ctx, t.version.Layout.Size()); err != nil {
		return err
	}
	if t.held, err = e.HoldBlob(ctx, t.version.Blob); err != nil {
		return err
	}
	at := t.keptIn(t.held.Migrations)
	if at < 0 {
		return nil
	}
	stays, what := t.held.Layout, "the new copy"
	if kind == meta.RollbackFailed {
		if t.obstacle = rollbackObstacle(t.held.Migrations[at+1:]); t.obstacle != nil {
			return nil //nolint:nilerr // An obstacle is an outcome.
		}
		stays, what = t.held.Migrations[at].Layout, "the old copy"
	}
	err = t.held.Verify(ctx, stays, t.version.Digest, limit.Wait)
	if errors.Is(err, engine.ErrUnreadable) {
		t.obstacle, err = fmt.Errorf("both copies are kept, as %s %w", what, err), nil
	}
	return err
}

// rollbackObstacle makes overlapping migrations unwind newest first.
func rollbackObstacle(later []meta.MigrationVersion) error {
	for _, v := range slices.Backward(later) {
		if v.State == meta.Kept {
			return fmt.Errorf("migration %v has rewritten it since: roll that back first", v.Migration)
		}
	}
	return nil
}

// keptIn returns where the task's version is among a blob's, or -1 if it is no
// longer kept.
func (t *settleTask) keptIn(versions []meta.MigrationVersion) int {
	return slices.IndexFunc(versions, func(v meta.MigrationVersion) bool { return v.Seq == t.version.Seq && v.State == meta.Kept })
}

func (t *settleTask) commit(tx *meta.Tx, kind meta.NoteKind, now time.Time, result *settlement) error {
	if t.held == nil {
		return nil
	}
	b, unchanged, err := t.held.Unchanged(tx.Reader)
	if err != nil {
		return err
	}
	versions, err := tx.MigrationVersions(t.held.ID, b)
	at := t.keptIn(versions)
	switch {
	case err != nil || at < 0:
		return err
	case !unchanged:
		result.raced = true
		return nil
	case t.obstacle != nil:
		note := meta.Note{Kind: kind, Name: t.version.Name, Reason: t.obstacle.Error()}
		result.notes = append(result.notes, note)
		return tx.PutNote(t.version.Migration, t.held.ID, note)
	}
	if result.settled++; kind == meta.RollbackFailed {
		return tx.SwapBack(b, versions[at], now)
	}
	return tx.CleanMigrationVersion(versions[at], now)
}
