package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const expungeRetry = 200 * time.Millisecond

// Expunge returns nil only when nothing that had been removed by its start is in a
// pack any more. It waits up to patience for whoever holds such a pack.
//
// No record says which key an orphan was of, so it frees them all, even at the cost
// of the copies that a migration keeps of the deltas against them.
func (e *Engine) Expunge(ctx context.Context, patience time.Duration) error {
	return e.member.Load().Seize(ctx, spaceLease, func(ctx context.Context) error { return e.expunge(ctx, patience) })
}

func (e *Engine) expunge(ctx context.Context, patience time.Duration) error {
	if err := e.eraseOrphans(ctx); err != nil {
		return err
	}
	e.compacting.Lock()
	defer e.compacting.Unlock()
	var dirty []layout.Pack
	err := e.index.View(ctx, func(r meta.Reader) (err error) {
		dirty, err = r.QueuedPacks(layout.Pack{}, math.MaxInt)
		err = errors.Join(err, r.WalkSparsePacks(func(pack layout.Pack, _ meta.Space) error { dirty = append(dirty, pack); return nil }))
		return errors.Join(err, e.keepDirty(r, &dirty))
	})
	for ; err == nil; patience -= expungeRetry {
		if err = e.compactPacks(ctx); err == nil {
			err = e.index.View(ctx, func(r meta.Reader) error { return e.keepDirty(r, &dirty) })
		}
		switch {
		case err != nil:
			return err
		case len(dirty) == 0:
			return e.expungeRecords(ctx)
		case patience <= 0:
			return refusal.Conflict.Errorf("the keys are gone, but a download, check or job still holds %d packs that may have their content: purge again", len(dirty))
		}
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-time.After(expungeRetry):
		}
	}
	return err
}

// expungeRecords leaves no removed record in the index's files, or in its checkpoint.
func (e *Engine) expungeRecords(ctx context.Context) error {
	if err := errors.Join(e.forgetDamage(ctx, false), e.index.Compact(ctx)); err != nil || e.checkpoints == nil || e.Shared() {
		return err
	}
	if e.checkpointRoom() < e.checkpoints.Room() {
		return e.checkpoints.Drop()
	}
	return e.checkpoints.Take(ctx, e.Now())
}

// keepDirty leaves the packs that still exist and have dead bytes.
func (e *Engine) keepDirty(r meta.Reader, packs *[]layout.Pack) (err error) {
	*packs = slices.DeleteFunc(*packs, func(pack layout.Pack) bool {
		space, spaceErr := r.PackSpace(pack)
		err = errors.Join(err, spaceErr)
		return space.Dead == 0 || e.backends[pack.Backend] == nil
	})
	return err
}

func (e *Engine) eraseOrphans(ctx context.Context) error {
	orphans, err := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) {
		return r.Tasks(meta.OrphanQueue, meta.Task{}, e.Now(), math.MaxInt)
	})
	for _, task := range orphans {
		// A migration's swap can win a race against a rebase, but only once.
		for id, tries, there := layout.BlobID(task.Seq), 0, true; there && err == nil; tries++ {
			if tries == 3 {
				return refusal.Conflict.Errorf("the keys are gone, but the base of a delta could not be freed yet: purge again")
			}
			if err = e.freeOrphan(ctx, id, true); err == nil {
				err = e.index.View(ctx, func(r meta.Reader) (err error) {
					_, there, err = r.FindBlob(id)
					return err
				})
			}
		}
	}
	return err
}
