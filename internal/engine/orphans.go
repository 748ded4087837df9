package engine

import (
	"context"
	"errors"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// An orphan is a blob whose last version is gone, and that stays only as the base
// of deltas. It goes when the last of those has been rebased.

// freeOrphans tries every orphan once.
func (e *Engine) freeOrphans(ctx context.Context) (failure error) {
	for after := (meta.Task{}); ctx.Err() == nil; {
		tasks, err := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) { return r.Tasks(meta.OrphanQueue, after, e.Now(), 256) })
		if err != nil || len(tasks) == 0 {
			return errors.Join(failure, err)
		}
		for _, after = range tasks {
			if err := e.freeOrphan(ctx, layout.BlobID(after.Seq), false); err != nil {
				failure = err
			}
		}
	}
	return ctx.Err()
}

func (e *Engine) freeOrphan(ctx context.Context, id layout.BlobID, force bool) error {
	e.packing.Lock()
	defer e.packing.Unlock()
	return e.rebaseDependents(ctx, id, force)
}

func (e *Engine) rebaseDependents(ctx context.Context, id layout.BlobID, force bool) error {
	var dependents []layout.BlobID
	var heir layout.BlobID
	err := e.index.View(ctx, func(r meta.Reader) error {
		b, found, err := r.FindBlob(id)
		if err != nil || !found || b.Refs > 0 {
			return err
		}
		for depth := 0; err == nil && b.Refs == 0 && depth < meta.MaxChain; depth++ {
			if heir = b.Layout.Base; heir == 0 {
				break
			}
			b, err = r.Blob(heir)
		}
		if err == nil {
			dependents, err = r.Dependents(id)
		}
		return err
	})
	for _, dependent := range dependents {
		// One that is an orphan itself goes with its own dependents.
		if freeErr := e.rebaseDependents(ctx, dependent, force); freeErr != nil {
			err = errors.Join(err, freeErr)
		} else if rebaseErr := e.rebase(ctx, dependent, heir, force); !errors.Is(rebaseErr, ErrBlobGone) {
			err = errors.Join(err, rebaseErr)
		}
	}
	return err
}

// rebase makes a delta one against heir, or else whole.
func (e *Engine) rebase(ctx context.Context, id, heir layout.BlobID, force bool) error {
	b, err := e.HoldBlob(ctx, id)
	if err != nil {
		return err
	}
	defer b.Close()
	if b.keptForRollback() && !force {
		return nil
	}
	// An erasure takes no chance on an heir that changes meanwhile.
	if heir != 0 && !force {
		base, err := e.HoldBlob(ctx, heir)
		if err != nil {
			return err
		}
		defer base.Close()
		if b.placement() == base.placement() {
			if err := b.repack(ctx, base, force); !errors.Is(err, errNoSaving) && !errors.Is(err, meta.ErrChain) {
				return err
			}
		}
	}
	return b.repack(ctx, nil, force)
}
