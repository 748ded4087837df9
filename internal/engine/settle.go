package engine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// finished returns the sizes of those packs that no gateway is writing. The caller has
// left out those that this one is. The result is good even with an error.
func (e *Engine) finished(ctx context.Context, packs []layout.Pack) (sizes map[layout.Pack]int64, err error) {
	sizes = make(map[layout.Pack]int64)
	var abandoned []layout.Pack
	err = e.index.View(ctx, func(r meta.Reader) error {
		members, err := r.Members()
		for i := 0; i < len(packs) && err == nil; i++ {
			var record meta.PackRecord
			if record, _, err = r.Pack(packs[i]); record.Closed {
				sizes[packs[i]] = record.Size
			} else if !slices.ContainsFunc(members, func(m meta.Member) bool { return m.ID == record.Writer }) {
				abandoned = append(abandoned, packs[i])
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return sizes, e.sizeUp(ctx, abandoned, sizes)
}

// sizeUp adds the sizes of as many packs as it can.
func (e *Engine) sizeUp(ctx context.Context, packs []layout.Pack, sizes map[layout.Pack]int64) (failure error) {
	down := make(map[layout.BackendName]bool)
	for _, pack := range packs {
		if down[pack.Backend] {
			continue
		}
		size, exists, err := e.blobs.PackSize(ctx, pack)
		if err == nil && !exists {
			err = e.blobs.DiscardPack(ctx, pack)
		}
		if down[pack.Backend], failure = IsUnavailable(err), cmp.Or(failure, err); err == nil {
			sizes[pack] = size
		}
	}
	return failure
}

// settle returns those of the packs that are durably dead, and takes the others off the
// queue. With own, it records again any that has been forgotten.
func (e *Engine) settle(ctx context.Context, sizes map[layout.Pack]int64, own bool) (died map[layout.Pack]meta.Round, err error) {
	if len(sizes) == 0 {
		return died, nil
	}
	err = e.index.Update(ctx, func(tx *meta.Tx) error {
		died = make(map[layout.Pack]meta.Round)
		for pack, size := range sizes {
			_, known, err := tx.Pack(pack)
			if err == nil && own && !known {
				// This gateway was given up for dead, and wrote the pack after it was deleted.
				err = tx.AnnouncePack(pack, 0, e.Now())
			}
			round, settleErr := tx.SettlePack(pack, size)
			if err := errors.Join(err, settleErr); err != nil {
				return err
			}
			if round != 0 {
				died[pack] = round
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return died, nil
}

// settleOwn closes the packs that this gateway has finished, which on a shared index no
// other can know. It keeps none open for long, as no other could compact or erase it.
func (e *Engine) settleOwn(ctx context.Context) error {
	if !e.Shared() {
		return nil
	}
	// Of two callers, one would have to ask the back end for each pack's size.
	e.settling.Lock()
	defer e.settling.Unlock()
	failure := e.SealPacks()
	var own []layout.Pack
	e.notices.with(func() { own = slices.Collect(maps.Keys(e.notices.unsettled)) })
	for packs := range slices.Chunk(slices.DeleteFunc(own, e.blobs.Writing), packsPerStep) {
		sizes := make(map[layout.Pack]int64)
		measureErr := e.sizeUp(ctx, packs, sizes)
		failure = cmp.Or(failure, measureErr)
		if _, err := e.settle(meta.Fenced(ctx, meta.Lease{}), sizes, true); err != nil {
			return err
		}
		e.notices.with(func() {
			for pack := range sizes {
				delete(e.notices.unsettled, pack)
			}
		})
	}
	return failure
}
