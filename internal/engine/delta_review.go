package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"s3gateway/internal/delta"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// A delta is measured before it is kept. A review measures those that are stored already, and
// rewrites the ones that cost too much to read. It is needed once for the deltas of releases
// that had no bound, and for those whose base has become whole, and so has other chunks.

const basesPerStep = 256

// reviewProgress is stored as meta.DeltaReviewSetting.
type reviewProgress struct {
	After layout.BlobID `json:"after,omitempty"`
	Done  bool          `json:"done,omitempty"`
}

// reviewTask is the entry of meta.DeltaQueue for a blob and all that rests on it. It is due at once.
func reviewTask(id layout.BlobID) meta.Task {
	return meta.Task{Due: time.UnixMilli(1).UTC(), Seq: meta.Seq(id)}
}

// noteRebase is called in the transaction that gives blob b a layout with another base, before that.
func noteRebase(tx *meta.Tx, id layout.BlobID, b meta.Blob, l layout.Layout) error {
	if l.Base == 0 {
		if !b.HasDeltas() {
			return nil
		}
		return tx.Enqueue(meta.DeltaQueue, reviewTask(id))
	}
	progress, bases, err := unreviewedBases(tx.Reader, 1)
	if err != nil || progress.Done || len(bases) > 0 {
		return err
	}
	// This is the store's first delta, so there are no old ones to look for.
	return meta.PutStoreSetting(tx, meta.DeltaReviewSetting, reviewProgress{Done: true})
}

func unreviewedBases(r meta.Reader, limit int) (reviewProgress, []layout.BlobID, error) {
	progress, err := meta.GetStoreSetting[reviewProgress](r, meta.DeltaReviewSetting)
	if err != nil || progress.Done {
		return progress, nil, err
	}
	bases, err := r.Bases(progress.After, limit)
	return progress, bases, err
}

// queueOldDeltas queues some chains for their one review, and reports whether it did. It writes
// nothing once all have been queued, or in a store without deltas.
func (e *Engine) queueOldDeltas(ctx context.Context) (queued bool, err error) {
	err = e.index.View(ctx, func(r meta.Reader) error {
		_, bases, err := unreviewedBases(r, 1)
		queued = len(bases) > 0
		return err
	})
	if err != nil || !queued {
		return false, err
	}
	return true, e.index.Update(ctx, func(tx *meta.Tx) error {
		progress, bases, err := unreviewedBases(tx.Reader, basesPerStep)
		if err != nil {
			return err
		}
		for _, id := range bases {
			progress.After = id
			b, _, err := tx.FindBlob(id)
			if err != nil {
				return err
			}
			// A base that is a delta is reached from the whole one at the end of its chain.
			if b.Layout.Base != 0 {
				continue
			}
			if err := tx.Enqueue(meta.DeltaQueue, reviewTask(id)); err != nil {
				return err
			}
		}
		progress.Done = len(bases) < basesPerStep
		return meta.PutStoreSetting(tx, meta.DeltaReviewSetting, progress)
	})
}

// reviewDeltas reviews a blob and then what rests on it, since one costly delta makes all above
// it costly. It reports whether damage or a migration's grace period held any of that up.
func (e *Engine) reviewDeltas(ctx context.Context, id layout.BlobID, limit *jobs.Limit) (waits bool, failure error) {
	err := e.reviewDelta(ctx, id, limit)
	switch {
	case errors.Is(err, errKeptForRollback), IsDamage(err):
		// Reporting damage is for check and the scrub. It may be repaired, so this is tried again.
		waits = true
	case err != nil && !errors.Is(err, ErrBlobGone):
		return false, fmt.Errorf("the delta of blob %d: %w", id, err)
	}
	dependents, err := e.dependents(ctx, id)
	if err != nil {
		return false, err
	}
	for _, dependent := range dependents {
		dependentWaits, err := e.reviewDeltas(ctx, dependent, limit)
		waits, failure = waits || dependentWaits, cmp.Or(failure, err)
	}
	return waits, failure
}

// reviewDelta makes a blob whole if it costs too much to read, and then tries a new delta.
func (e *Engine) reviewDelta(ctx context.Context, id layout.BlobID, limit *jobs.Limit) error {
	b, err := e.HoldBlob(ctx, id)
	if err != nil {
		return err
	}
	defer b.Close()
	if b.Layout.Base == 0 || b.Refs == 0 {
		return nil
	}
	for _, l := range b.chain[:len(b.chain)-1] {
		if err := limit.Wait(ctx, int(jobs.Charge(l.Size()))); err != nil {
			return err
		}
	}
	err = e.withDeltasOpen(ctx, b.chain, func(c delta.Chain) error { return checkReadCost(ctx, c) })
	if !errors.Is(err, delta.ErrTooCostly) {
		return err
	}
	if b.keptForRollback() {
		return errKeptForRollback
	}
	if err := limit.Wait(ctx, int(b.Layout.Rebuilds)); err != nil {
		return err
	}
	if err := b.repack(ctx, nil, false); err != nil {
		return err
	}
	return e.encodeAgain(ctx, b, limit)
}

// encodeAgain tries a blob that has just been made whole against the base that it had. Often
// only some short copies from far away were costly, and the encoder avoids those.
func (e *Engine) encodeAgain(ctx context.Context, was *HeldBlob, limit *jobs.Limit) error {
	now, err := View(ctx, e, func(r meta.Reader) (meta.Blob, error) {
		b, _, err := r.FindBlob(was.ID)
		return b, err
	})
	if err != nil {
		return err
	}
	if now.Layout.Base != 0 {
		// A migration's swap has won the race, and keeps the old copy.
		return errKeptForRollback
	}
	return e.packVersion(ctx, packed{blob: was.ID, size: was.Layout.Rebuilds}, was.Layout.Base, now.Refs, limit)
}
