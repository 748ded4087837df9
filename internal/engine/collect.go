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

// Jobs returns the background work that gives space back and guards against loss.
func (e *Engine) Jobs() []jobs.Job {
	return e.Leased(spaceLease, []jobs.Job{
		{Name: "collect", Idle: time.Second, Step: func(ctx context.Context) (bool, error) { return false, e.Collect(ctx) }},
		{Name: "compact", Idle: time.Second, Step: e.compactStep},
		{Name: "delta", Idle: 5 * time.Second, Step: e.packStep},
		{Name: "rebase", Idle: 10 * time.Second, Step: func(ctx context.Context) (bool, error) { return false, e.freeOrphans(ctx) }},
		{Name: "scrub", Idle: time.Minute, Step: e.scrubStep},
		{Name: "checkpoint", Idle: 5 * time.Second, Step: e.checkpointStep},
		{Name: "checkpoint-log", Idle: time.Second, Steady: true, Step: e.journalStep},
		{Name: "ballast", Idle: time.Second, Steady: true, Step: e.ballastStep},
		{Name: "claim", Idle: beatsPerClaim * e.beatInterval(), Step: func(ctx context.Context) (bool, error) {
			if !e.Shared() {
				return false, nil
			}
			return false, e.haltOn(e.claimShared(ctx, true))
		}},
	})
}

// CollectNow is Collect for one who waits for the space: it gives other gateways the
// time to say that they are not reading the packs.
func (e *Engine) CollectNow(ctx context.Context) error {
	if err := e.Collect(ctx); err != nil || !e.Shared() {
		return err
	}
	return errors.Join(e.awaitPeers(ctx), e.Collect(ctx))
}

// Collect deletes the packs that nothing refers to and nobody holds. It looks
// only at queued packs, so it costs next to nothing when there is no work.
func (e *Engine) Collect(ctx context.Context) error {
	if err := e.CheckWritable(); err != nil {
		return err
	}
	// It looks first, since on PostgreSQL even an update that writes nothing costs a sync.
	worked, err := View(ctx, e, meta.Reader.HasDroppedBuckets)
	for worked && err == nil {
		err = e.index.Update(ctx, func(tx *meta.Tx) (err error) {
			worked, err = tx.ReapDroppedBuckets()
			return err
		})
	}
	if err != nil {
		return err
	}
	// Open packs in which nothing lives are closed, so that deleting everything
	// gives all space back.
	if err := e.sealIf(ctx, func(s meta.Space) bool { return s.Live == 0 }); err != nil {
		return err
	}
	// One pack that cannot be deleted must not keep the others.
	failure := e.settleOwn(ctx)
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
//  1. A transaction closes a pack that has no writer left, so that its live bytes cannot
//     rise again. It finds none, and returns once that is durable.
//  2. Readers who saw an older state get to take their holds, here and on every other
//     gateway, and the pack is found unheld. Later readers cannot come upon it.
//  3. The pack is deleted, durably, and only then are its records.
func (e *Engine) collect(ctx context.Context, queued []layout.Pack) error {
	e.collecting.Lock()
	defer e.collecting.Unlock()
	// A drained back end may be left out before its last packs were deleted. They
	// stay queued in case it returns.
	queued = slices.DeleteFunc(queued, func(pack layout.Pack) bool { return e.backends[pack.Backend] == nil || e.blobs.Writing(pack) })
	sizes, err := e.finished(ctx, queued)
	died, settleErr := e.settle(ctx, sizes, false)
	if err = errors.Join(err, settleErr); len(died) == 0 || e.frozen.Load() > 0 {
		return err
	}
	dead, peersErr := e.unreadElsewhere(ctx, died)
	if peersErr != nil {
		return peersErr
	}
	e.opening.Lock()
	dead = slices.DeleteFunc(dead, e.blobs.Held)
	e.opening.Unlock()

	return errors.Join(err, e.removePacks(ctx, dead))
}

func (e *Engine) removePacks(ctx context.Context, dead []layout.Pack) error {
	// So that an index which is recovered from the log refers to none of them. If that
	// fails the log has ended, and space matters more.
	if e.checkpoints != nil && len(dead) > 0 {
		if err := e.checkpoints.Sync(e.Now()); err != nil {
			e.opts.Log.Error("the index's checkpoint is no longer kept up to date", "error", err)
		}
	}
	removed, err := e.blobs.RemovePacks(ctx, dead)
	return errors.Join(err, e.index.Update(ctx, func(tx *meta.Tx) error {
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
	add := func(n int64) {
		e.collecting.Lock()
		defer e.collecting.Unlock()
		e.frozen.Add(n)
	}
	add(1)
	return func() { add(-1) }
}

// unreadElsewhere returns the dead packs that every other gateway has heard of, and is not reading.
func (e *Engine) unreadElsewhere(ctx context.Context, died map[layout.Pack]meta.Round) (dead []layout.Pack, err error) {
	heard, read := ^meta.Round(0), make(map[layout.PackID]bool)
	if m := e.member.Load(); m != nil {
		roster, err := m.Roster(ctx, nil)
		if err != nil || !roster.Present || e.halted.Err() != nil {
			return nil, e.haltOn(err)
		}
		for _, other := range roster.Others {
			heard = min(heard, other.Round)
			for _, id := range other.Reading {
				read[id] = true
			}
		}
	}
	for pack, round := range died {
		if round <= heard && !read[pack.ID] {
			dead = append(dead, pack)
		}
	}
	return dead, nil
}
