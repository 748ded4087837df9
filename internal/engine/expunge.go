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
// It frees all orphans, even at the cost of the copies that a migration keeps of the deltas
// against them. If damage keeps some, it does all the rest, and returns a *DamagedBasesError.
func (e *Engine) Expunge(ctx context.Context, patience time.Duration) error {
	if err := e.CheckWritable(); err != nil {
		return err
	}
	// It moves and frees bytes, and changes no version.
	return e.member.Load().Seize(Bookkeeping(ctx), spaceLease, func(ctx context.Context) error { return e.expunge(ctx, patience) })
}

func (e *Engine) expunge(ctx context.Context, patience time.Duration) error {
	damaged, err := e.eraseOrphans(ctx)
	if err != nil {
		return err
	}
	e.compacting.Lock()
	defer e.compacting.Unlock()
	// A job that held a pack in the first pass may have been copying the content. It has lost
	// its swap by the end of that pass, and the second finds its copy.
	for range 2 {
		patience, err = e.erasePacks(ctx, patience)
		if err != nil {
			return err
		}
	}
	if err := e.expungeRecords(ctx); err != nil {
		return err
	}
	err = e.RequireNoStrayPacks(ctx)
	if stray, found := errors.AsType[*StrayPacksError](err); found {
		return refusal.Conflict.Errorf("the keys are gone, but their content may not be: %v; do that, and purge again", stray)
	}
	if err != nil {
		return err
	}
	if len(damaged) > 0 {
		return &DamagedBasesError{damaged}
	}
	return nil
}

// erasePacks gets rid of the packs that have dead bytes now, and returns the patience that is left.
func (e *Engine) erasePacks(ctx context.Context, patience time.Duration) (time.Duration, error) {
	dirty, err := e.dirtyPacks(ctx)
	if err != nil {
		return 0, err
	}
	for ; len(dirty) > 0; patience -= expungeRetry {
		dirty, err = e.compactDirty(ctx, dirty)
		if err != nil || len(dirty) == 0 {
			return patience, err
		}
		if !slices.ContainsFunc(dirty, func(pack layout.Pack) bool { return e.backends[pack.Backend] != nil }) {
			return 0, refusal.Conflict.Errorf("the keys are gone, but back end %q has packs that may have their content, and this server lacks it: "+
				"start with its --backend, or with an empty folder under its name if it was destroyed, and purge again", dirty[0].Backend)
		}
		if patience <= 0 {
			return 0, refusal.Conflict.Errorf("the keys are gone, but a download, check or job still holds %d packs that may have their content: purge again", len(dirty))
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(expungeRetry):
		}
	}
	return patience, nil
}

// dirtyPacks returns the packs that have dead bytes, including bytes that were never committed,
// which count only once their pack is closed.
func (e *Engine) dirtyPacks(ctx context.Context) ([]layout.Pack, error) {
	if err := e.SealPacks(); err != nil {
		return nil, err
	}
	if err := e.Collect(ctx); err != nil {
		return nil, err
	}
	return View(ctx, e, func(r meta.Reader) ([]layout.Pack, error) {
		packs, err := r.QueuedPacks(layout.Pack{}, math.MaxInt)
		if err != nil {
			return nil, err
		}
		err = r.WalkSparsePacks(func(pack layout.Pack, _ meta.Space) error { packs = append(packs, pack); return nil })
		if err != nil {
			return nil, err
		}
		return stillDirty(r, packs)
	})
}

// compactDirty tries once to get rid of some packs, and returns those that are left.
func (e *Engine) compactDirty(ctx context.Context, dirty []layout.Pack) ([]layout.Pack, error) {
	err := e.compactPacks(ctx)
	if isOnlyDamage(err) {
		dirty, err = e.compactDamaged(ctx, dirty)
	}
	if err != nil {
		return nil, err
	}
	return View(ctx, e, func(r meta.Reader) ([]layout.Pack, error) { return stillDirty(r, dirty) })
}

// compactDamaged goes on where compaction met damage, and returns the packs that are not missing.
func (e *Engine) compactDamaged(ctx context.Context, dirty []layout.Pack) ([]layout.Pack, error) {
	stuck, err := View(ctx, e, func(r meta.Reader) ([]layout.Pack, error) { return sparseAmong(r, dirty) })
	if err != nil {
		return nil, err
	}
	missing, err := e.moveStranded(ctx, stuck)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(dirty, func(pack layout.Pack) bool { return slices.Contains(missing, pack) }), e.Collect(ctx)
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

// stillDirty returns those of the packs that exist and have dead bytes.
func stillDirty(r meta.Reader, packs []layout.Pack) (dirty []layout.Pack, err error) {
	for _, pack := range packs {
		space, err := r.PackSpace(pack)
		if err != nil {
			return nil, err
		}
		if space.Dead > 0 {
			dirty = append(dirty, pack)
		}
	}
	return dirty, nil
}
