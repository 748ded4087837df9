package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// packsPerErasure is how many listed packs are looked at together.
const packsPerErasure = 32

// ErrStillRead reports packs that only wait for their readers.
var ErrStillRead = errors.New("a download, check or backup is still reading packs that have plain bytes")

// ErasePlainPack gets rid of one pack that has plain bytes of what a migration encrypted, by
// moving out what lives in it. It reports whether another call can do more. Once none can, an
// error says why packs are left.
func (e *Engine) ErasePlainPack(ctx context.Context, id meta.MigrationID, pace Pace) (more bool, err error) {
	var obstacle error
	for after := (layout.Pack{}); ; {
		listed, err := View(ctx, e, func(r meta.Reader) ([]layout.Pack, error) { return r.PacksToErase(id, after, packsPerErasure) })
		if err != nil {
			return false, err
		}
		if len(listed) == 0 {
			return false, obstacle
		}
		after = listed[len(listed)-1]
		more, err := e.eraseOneOf(ctx, id, listed, pace)
		if more {
			return true, err
		}
		// Readers come first, since they are worth waiting for.
		if obstacle == nil || errors.Is(err, ErrStillRead) {
			obstacle = err
		}
	}
}

func (e *Engine) eraseOneOf(ctx context.Context, id meta.MigrationID, listed []layout.Pack, pace Pace) (more bool, err error) {
	// A base that only the freed copies needed has plain bytes too. Its own job reports a failure.
	_ = e.freeOrphans(ctx)

	e.compacting.Lock()
	defer e.compacting.Unlock()
	if err := e.blobs.Seal(func(open layout.Pack) bool { return slices.Contains(listed, open) }); err != nil {
		return false, err
	}
	// A pack that cannot be deleted must not keep the others. If it is listed, it fails again below.
	_ = e.Collect(ctx)
	left, err := e.dropErasedPacks(ctx, id, listed)
	if err != nil {
		return false, err
	}
	var obstacle error
	var waiting []layout.Pack
	for _, p := range left {
		switch {
		case e.backends[p.Backend] == nil:
			obstacle = e.errNoBackend(p.Backend)
		case !p.closed || p.live == 0:
			waiting = append(waiting, p.Pack)
		case e.Now().Before(e.stuck[p.Pack]):
			obstacle = fmt.Errorf("pack %v has bytes that could not be moved: run `gateway check --read-data`", p.Pack)
		default:
			return true, e.emptyToErase(ctx, p, pace)
		}
	}
	if len(waiting) == 0 {
		return false, obstacle
	}
	collectErr := e.CollectNow(ctx)
	if left, err = e.dropErasedPacks(ctx, id, waiting); err != nil || len(left) < len(waiting) {
		return true, err
	}
	return false, cmp.Or(collectErr, ErrStillRead)
}

// emptyToErase passes over a damaged pack for a while, so that the others get their turn.
func (e *Engine) emptyToErase(ctx context.Context, p packToErase, pace Pace) error {
	if pace != nil {
		if err := pace(ctx, int(p.live)); err != nil {
			return err
		}
	}
	err := e.emptyPack(ctx, p.Pack)
	if IsDamage(err) {
		e.stuck[p.Pack] = e.Now().Add(stuckFor)
		return nil
	}
	return err
}

type packToErase struct {
	layout.Pack
	closed bool
	live   int64
}

// dropErasedPacks takes the packs that are gone off a migration's list, and returns the others.
func (e *Engine) dropErasedPacks(ctx context.Context, id meta.MigrationID, listed []layout.Pack) (left []packToErase, err error) {
	var gone []layout.Pack
	err = e.index.View(ctx, func(r meta.Reader) error {
		for _, pack := range listed {
			record, exists, err := r.Pack(pack)
			if err != nil {
				return err
			}
			if !exists {
				gone = append(gone, pack)
				continue
			}
			space, err := r.PackSpace(pack)
			if err != nil {
				return err
			}
			left = append(left, packToErase{pack, record.Closed, space.Live})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(gone) == 0 {
		return left, nil
	}
	return left, e.index.Update(ctx, func(tx *meta.Tx) error {
		for _, pack := range gone {
			if err := tx.PackErased(id, pack); err != nil {
				return err
			}
		}
		return nil
	})
}
