package migration

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	// A step ends at one of these, or after about a second's worth of the rate.
	versionsPerStep = 8192
	blobsPerStep    = 512
	bytesPerStep    = 1 << 30
	// maxPasses bounds the chase of clients that keep writing to the old target.
	maxPasses = 3
)

// copyTask is one blob of a step.
type copyTask struct {
	blob layout.BlobID
	size int64
	name meta.VersionName
	to   meta.Placement

	held   *engine.HeldBlob
	result *engine.Rewritten
	err    error
}

type copyBatch struct {
	tasks []*copyTask
	// end is where the step ends, and last says that the pass does too.
	end  meta.Cursor
	last bool
}

func (s *Service) copyStep(ctx context.Context) (bool, error) {
	return s.stepOne(ctx, &s.copying, func(m meta.Migration) bool { return m.State == meta.MigrationRunning }, s.advance)
}

// advance takes one step of a migration, unless an operator interrupts it.
func (s *Service) advance(ctx context.Context, m meta.Migration) error {
	ctx, interrupt := context.WithCancel(ctx)
	defer interrupt()
	var copied *atomic.Int64
	s.withActivity(m.ID, func(a *activity) { a.interrupt, copied = interrupt, &a.copied })
	defer copied.Store(0)

	// The record is read again, now that a later change would interrupt.
	batch, err := engine.View(ctx, s.engine, func(r meta.Reader) (_ copyBatch, err error) {
		if m, err = find(r, m.ID); err != nil || m.State != meta.MigrationRunning {
			return copyBatch{}, err
		}
		return s.nextBatch(r, m)
	})
	if err == nil {
		err = s.copyBatch(ctx, m, batch, copied)
	}
	if err == nil && batch.last {
		err = s.endPass(ctx, m)
	}
	if ctx.Err() != nil {
		return nil // Being interrupted is no failure.
	}
	return err
}

// stepBudget returns how many bytes, as a rate charges them, make a step.
func stepBudget(rate int64) int64 {
	if rate == 0 {
		return bytesPerStep
	}
	return min(rate, bytesPerStep)
}

func (s *Service) nextBatch(r meta.Reader, m meta.Migration) (copyBatch, error) {
	names, err := r.BucketNames()
	if err != nil {
		return copyBatch{}, err
	}
	batch := copyBatch{end: m.Cursor, last: true}
	chosen := make(map[layout.BlobID]bool)
	seen, budget := 0, stepBudget(m.Rate)
	err = r.WalkVersions(m.Scope, m.Cursor, func(o meta.Object, v meta.Version) error {
		if seen++; seen > versionsPerStep || len(batch.tasks) == blobsPerStep || budget <= 0 && len(batch.tasks) >= m.Workers {
			batch.last = false
			return meta.ErrStop
		}
		if batch.end = (meta.Cursor{Object: o, Seq: v.Seq}); v.Marker || chosen[v.Blob] {
			return nil
		}
		b, err := r.Blob(v.Blob)
		if err != nil {
			return err
		}
		to, skip, err := s.decide(r, m, &v, b)
		if err == nil && skip == "" {
			name := meta.VersionName{Bucket: names[o.Bucket], Key: o.Key, Version: v.ID()}
			task := &copyTask{blob: v.Blob, size: b.Layout.Size(), name: name, to: to}
			batch.tasks, chosen[v.Blob], budget = append(batch.tasks, task), true, budget-jobs.Charge(task.size)
		}
		return err
	})
	return batch, err
}

// copyBatch rewrites a batch, and swaps it in with one transaction. A blob that
// cannot be read is noted and passed. Any other failure is the target's: what
// worked is kept, and the cursor stays so that the rest is tried again.
func (s *Service) copyBatch(ctx context.Context, m meta.Migration, batch copyBatch, copied *atomic.Int64) error {
	limit := s.limit(m)
	pace := func(ctx context.Context, n int) error {
		defer copied.Add(int64(n))
		return limit.Wait(ctx, n)
	}
	jobs.Each(ctx, m.Workers, batch.tasks, func(t *copyTask) int64 { return t.size }, func(t *copyTask) {
		if t.err = limit.Begin(ctx, t.size); t.err == nil {
			t.err = t.run(ctx, s.engine, pace)
		}
	})
	var failure error
	for _, t := range batch.tasks {
		defer t.close()
		switch {
		case errors.Is(t.err, engine.ErrUnreadable):
			s.report(m.ID, t.note())
		case t.err != nil && !errors.Is(t.err, engine.ErrBlobGone):
			failure = t.err
		}
	}
	err := s.change(ctx, m.ID, func(tx *meta.Tx, now *meta.Migration) error {
		if now.State != meta.MigrationRunning || m.State != meta.MigrationRunning {
			return nil
		}
		if failure == nil {
			now.Cursor = batch.end
		}
		for _, t := range batch.tasks {
			if err := t.commit(tx, m.ID, s.engine.Now()); err != nil {
				return err
			}
		}
		return nil
	})
	return errors.Join(failure, err)
}

func (t *copyTask) run(ctx context.Context, e *engine.Engine, pace engine.Pace) (err error) {
	if t.held, err = e.HoldBlob(ctx, t.blob); err == nil {
		t.result, err = t.held.Rewrite(ctx, t.to, pace)
	}
	return err
}

func (t *copyTask) commit(tx *meta.Tx, id meta.MigrationID, now time.Time) error {
	if t.held == nil {
		return nil
	}
	b, unchanged, err := t.held.Unchanged(tx.Reader)
	switch {
	case err != nil || !unchanged:
		return err
	case t.result != nil:
		return tx.SwapAndKeep(b, t.result.Layout, meta.MigrationVersion{Blob: t.blob, Migration: id, Name: t.name, Completed: now, Digest: t.result.Digest})
	case errors.Is(t.err, engine.ErrUnreadable):
		return tx.PutNote(id, t.blob, t.note())
	}
	return nil
}

func (t *copyTask) note() meta.Note {
	return meta.Note{Kind: meta.CopyFailed, Name: t.name, Reason: t.err.Error()}
}

func (t *copyTask) close() {
	if t.held != nil {
		t.held.Close()
	}
	if t.result != nil {
		t.result.Close()
	}
}

// endPass counts what clients wrote behind the cursor, and starts another pass
// for it or reports it as remaining.
func (s *Service) endPass(ctx context.Context, m meta.Migration) error {
	left, err := engine.View(ctx, s.engine, func(r meta.Reader) (*survey, error) { return s.survey(ctx, r, m) })
	if err != nil {
		return err
	}
	err = s.change(ctx, m.ID, func(tx *meta.Tx, now *meta.Migration) error {
		usage, err := tx.MigrationUsage(m.ID)
		if m = *now; err != nil || now.State != meta.MigrationRunning {
			return err
		}
		now.Cursor = meta.Cursor{}
		now.Total = meta.Amount{
			Count: usage.Migrated.Count + left.pending.Count + left.failed.Count,
			Bytes: usage.Migrated.Bytes + left.pending.Bytes + left.failed.Bytes,
		}
		if left.pending.Count > 0 && now.Pass < maxPasses {
			now.Pass++
			return nil
		}
		now.State, now.Finished = meta.MigrationCompleted, s.engine.Now()
		now.Remaining, now.RemainingParts = left.pending, left.skipped[skipUpload]
		m = *now
		return nil
	})
	if err == nil && m.State == meta.MigrationCompleted {
		s.opts.Log.Info("migration completed", "id", m.ID, "remaining", m.Remaining.Count)
	}
	return err
}

func (s *Service) report(id meta.MigrationID, n meta.Note) {
	s.opts.Log.Error("migration left an object alone", "id", id, "step", n.Kind.String(),
		"bucket", n.Name.Bucket, "key", n.Name.Key, "version", n.Name.Version, "reason", n.Reason)
}
