package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"s3gateway/internal/jobs"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const packsPerStep = 256

// Jobs returns the background work that gives space back.
func (e *Engine) Jobs() []jobs.Job {
	return []jobs.Job{
		{Name: "collect", Idle: time.Second, Step: func(ctx context.Context) (bool, error) { return false, e.Collect(ctx) }},
		{Name: "compact", Idle: time.Second, Step: e.compactStep},
		{Name: "delta", Idle: 5 * time.Second, Step: e.packStep},
		{Name: "rebase", Idle: 10 * time.Second, Step: func(ctx context.Context) (bool, error) { return false, e.freeOrphans(ctx) }},
	}
}

// Collect deletes the packs that nothing refers to and nobody holds. It looks
// only at queued packs, so it costs next to nothing when there is no work.
func (e *Engine) Collect(ctx context.Context) error {
	for worked := true; worked; {
		err := e.index.Update(ctx, func(tx *meta.Tx) (err error) {
			worked, err = tx.ReapDroppedBuckets()
			return err
		})
		if err != nil {
			return err
		}
	}
	// Open packs in which nothing lives are closed, so that deleting everything
	// gives all space back.
	if err := e.sealIf(ctx, func(s meta.Space) bool { return s.Live == 0 }); err != nil {
		return err
	}
	// One pack that cannot be deleted must not keep the others.
	var failure error
	for after := (layout.Pack{}); ; {
		queued, err := View(ctx, e, func(r meta.Reader) ([]layout.Pack, error) { return r.QueuedPacks(after, packsPerStep) })
		if err != nil || len(queued) == 0 {
			return errors.Join(failure, err)
		}
		after = queued[len(queued)-1]
		if err := e.collect(ctx, queued); failure == nil {
			failure = err
		}
	}
}

// collect is safe because of the order of its steps:
//
//  1. A pack is found without writers. So they have committed or given up, and its
//     live bytes cannot rise from zero again.
//  2. A transaction finds no live bytes, and returns once that is durable.
//  3. Readers who saw an older state get to take their holds, and the pack is
//     found unheld. Later readers cannot come upon it.
//  4. The pack is deleted, durably, and only then are its records.
func (e *Engine) collect(ctx context.Context, queued []layout.Pack) error {
	e.collecting.Lock()
	defer e.collecting.Unlock()
	// A drained back end may be left out before its last packs were deleted. They
	// stay queued in case it returns.
	dead, err := e.settle(ctx, slices.DeleteFunc(queued, func(pack layout.Pack) bool {
		return e.backends[pack.Backend] == nil || e.blobs.Writing(pack)
	}))
	if len(dead) == 0 || e.frozen > 0 {
		return err
	}
	e.opening.Lock()
	dead = slices.DeleteFunc(dead, e.blobs.Held)
	e.opening.Unlock()

	removed, removeErr := e.blobs.RemovePacks(ctx, dead)
	return errors.Join(err, removeErr, e.index.Update(ctx, func(tx *meta.Tx) error {
		for _, pack := range removed {
			if err := tx.ForgetPack(pack); err != nil {
				return err
			}
		}
		return nil
	}))
}

// freeze keeps every pack from being deleted, until its result is called.
func (e *Engine) freeze() (thaw func()) {
	add := func(n int) {
		e.collecting.Lock()
		defer e.collecting.Unlock()
		e.frozen += n
	}
	add(1)
	return func() { add(-1) }
}

// settle returns those of the packs that are durably dead, and takes the others
// off the queue. Its result is good even if it also returns an error.
func (e *Engine) settle(ctx context.Context, packs []layout.Pack) (dead []layout.Pack, failure error) {
	sizes := make(map[layout.Pack]int64, len(packs))
	for _, pack := range packs {
		if size, _, err := e.blobs.PackSize(ctx, pack); err != nil {
			failure = err
		} else {
			sizes[pack] = size
		}
	}
	if len(sizes) == 0 {
		return nil, failure
	}
	err := e.index.Update(ctx, func(tx *meta.Tx) error {
		dead = dead[:0]
		for pack, size := range sizes {
			isDead, err := tx.SettlePack(pack, size)
			if err != nil {
				return err
			}
			if isDead {
				dead = append(dead, pack)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return dead, failure
}
