package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"syscall"
	"time"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/internal/progress"
	"s3gateway/meta"
)

const (
	// Compaction starts when dead bytes are over a tenth of those stored, plus
	// toleratedDead, which spares a small store from being rewritten all the time.
	toleratedDead = 16 << 20
	// bytesPerRelocation is how much of a pack moves in one transaction.
	bytesPerRelocation    = 4 << 20
	segmentsPerRelocation = 512
	// stuckFor is how long a pack that could not be emptied is passed over.
	stuckFor = time.Hour
)

// compactStep empties the sparsest pack if there is too much dead space, and
// reports whether it did.
func (e *Engine) compactStep(ctx context.Context) (more bool, err error) {
	e.compacting.Lock()
	defer e.compacting.Unlock()
	total, err := e.space(ctx)
	if err != nil || total.Dead <= (total.Live+total.Dead)/10+toleratedDead {
		return false, err
	}
	// Dead bytes in an open pack can be reached only once it is closed.
	if err := e.sealIf(ctx, func(s meta.Space) bool { return s.Dead > s.Live/8 }); err != nil {
		return false, err
	}
	if err := e.Collect(ctx); err != nil {
		return false, err
	}
	var sparsest layout.Pack
	most := 0.1
	err = e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkSparsePacks(func(pack layout.Pack, s meta.Space) error {
			if share := float64(s.Dead) / float64(s.Live+s.Dead); share > most && !e.opts.Now().Before(e.stuck[pack]) {
				sparsest, most = pack, share
			}
			return nil
		})
	})
	if err != nil || sparsest == (layout.Pack{}) {
		return false, err
	}
	if err := e.emptyPack(ctx, sparsest); err != nil {
		if !IsUnavailable(err) && ctx.Err() == nil {
			e.stuck[sparsest] = e.opts.Now().Add(stuckFor)
		}
		return true, err
	}
	return true, e.Collect(ctx)
}

// Compacted is the stored bytes before and after a compaction.
type Compacted struct {
	Before int64 `json:"stored_bytes_before"`
	After  int64 `json:"stored_bytes"`
	// Reclaimable is what is still dead: it is being read, or died meanwhile.
	Reclaimable int64 `json:"reclaimable_bytes"`
}

// Compact packs pending deltas, and gives back all dead space now, in the packs and in the index.
func (e *Engine) Compact(ctx context.Context) (Compacted, error) {
	// It moves and frees bytes, and changes no version.
	return Seize(Bookkeeping(ctx), e, spaceLease, e.compact)
}

func (e *Engine) compact(ctx context.Context) (result Compacted, err error) {
	e.compacting.Lock()
	defer e.compacting.Unlock()
	before, err := e.space(ctx)
	if err != nil {
		return result, err
	}
	failure := errors.Join(e.packAll(ctx), e.awaitPeers(ctx), e.compactPacks(ctx), e.CollectNow(ctx))
	// The index gives its space back by itself once it has room to.
	if err := e.index.Compact(ctx); !errors.Is(err, syscall.ENOSPC) {
		failure = errors.Join(failure, err)
	}
	after, err := e.space(ctx)
	return Compacted{before.Live + before.Dead, after.Live + after.Dead, after.Dead}, errors.Join(failure, err)
}

// compactPacks empties every pack that has dead bytes. The caller holds compacting.
func (e *Engine) compactPacks(ctx context.Context) error {
	// Closing every open pack also shows the bytes that were never committed.
	if err := errors.Join(e.SealPacks(), e.Collect(ctx)); err != nil {
		return err
	}
	var sparse []layout.Pack
	failure := e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkSparsePacks(func(pack layout.Pack, _ meta.Space) error { sparse = append(sparse, pack); return nil })
	})
	progress.Begin(ctx, "rewriting packs", int64(len(sparse)))
	for _, pack := range sparse {
		// Each is deleted before the next is copied, so that little room is needed.
		if err := errors.Join(e.emptyPack(ctx, pack), e.Collect(ctx)); failure == nil {
			failure = err
		}
		progress.Advance(ctx, 1)
	}
	return failure
}

// space sums up the back ends that are configured.
func (e *Engine) space(ctx context.Context) (total meta.Space, err error) {
	all, err := View(ctx, e, meta.Reader.BackendSpace)
	for name := range e.backends {
		total.Live, total.Dead = total.Live+all[name].Live, total.Dead+all[name].Dead
	}
	return total, err
}

// sealIf closes the open packs whose counters pick chooses.
func (e *Engine) sealIf(ctx context.Context, pick func(meta.Space) bool) error {
	picked := make(map[layout.Pack]bool)
	err := e.index.View(ctx, func(r meta.Reader) error {
		for _, pack := range e.blobs.OpenPacks() {
			space, err := r.PackSpace(pack)
			if err != nil {
				return err
			}
			picked[pack] = pick(space)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return e.blobs.Seal(func(pack layout.Pack) bool { return picked[pack] })
}

// relocation is some live segments of one pack.
type relocation struct {
	places   []meta.SegmentPlace
	segments []layout.Segment
	bytes    int64
}

// emptyPack moves a closed pack's live segments to an open one.
func (e *Engine) emptyPack(ctx context.Context, pack layout.Pack) error {
	// If it is deleted before it is held, that is because nothing in it lives.
	defer e.blobs.Hold([]layout.Segment{{Pack: pack}}).Release()

	var batch relocation
	var damage error
	flush := func() error {
		err := e.relocate(ctx, batch)
		if batch = (relocation{}); IsDamage(err) {
			damage, err = err, nil
		}
		return err
	}
	err := e.blobs.ScanPack(ctx, pack, func(offset int64, origin blob.Origin) error {
		place := meta.SegmentPlace{Blob: origin.Blob, Position: origin.Position, Pack: pack, Offset: offset}
		err := e.index.View(ctx, func(r meta.Reader) error {
			segment, live, err := r.LiveSegment(place)
			if live {
				batch = relocation{append(batch.places, place), append(batch.segments, segment), batch.bytes + segment.Length}
			}
			return err
		})
		if err == nil && (batch.bytes >= bytesPerRelocation || len(batch.places) == segmentsPerRelocation) {
			err = flush()
		}
		return err
	})
	if err == nil {
		err = flush()
	}
	left, spaceErr := View(ctx, e, func(r meta.Reader) (meta.Space, error) { return r.PackSpace(pack) })
	if spaceErr != nil || left.Live == 0 {
		return spaceErr
	}
	return fmt.Errorf("pack %v keeps %d live bytes that could not be moved: %w", pack, left.Live, cmp.Or(err, damage, blob.ErrDamaged))
}

// relocate moves the segments whose copies read back. A damaged one stays where
// it is, since a second read may yet succeed.
func (e *Engine) relocate(ctx context.Context, batch relocation) (damage error) {
	if len(batch.segments) == 0 {
		return nil
	}
	moved, hold, err := e.blobs.Relocate(ctx, batch.segments)
	if err != nil {
		return err
	}
	defer hold.Release()
	e.uncache(moved)
	verdicts := make([]error, len(moved))
	for i := range moved {
		verdicts[i] = e.blobs.Verify(ctx, batch.places[i].Blob, moved[i], io.Discard)
		e.noteDamage(ctx, batch.places[i].Blob, verdicts[i])
	}
	err = e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		for i := 0; i < len(moved) && err == nil; i++ {
			if verdicts[i] == nil {
				err = tx.MoveSegment(batch.places[i], moved[i])
			}
		}
		return err
	})
	return cmp.Or(err, cmp.Or(verdicts...))
}
