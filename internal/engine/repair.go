package engine

import (
	"context"
	"errors"
	"slices"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// repair writes a blob's layout anew from a migration version, if the layout is damaged
// and that is not. The migration can still be rolled back.
func (e *Engine) repair(ctx context.Context, id layout.BlobID) (repaired bool, err error) {
	b, err := e.HoldBlob(ctx, id)
	if errors.Is(err, ErrBlobGone) || IsDamage(err) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer b.Close()
	// What goes wrong with the bytes could go wrong again beside them.
	if err := e.SealPacks(); err != nil {
		return false, err
	}
	for _, v := range slices.Backward(b.Migrations) {
		if v.State != meta.Kept {
			continue
		}
		if err := b.Verify(ctx, b.Layout, v.Digest, nil); !errors.Is(err, ErrUnreadable) {
			return false, err
		}
		old := *b
		old.Layout = v.Layout
		r, err := old.rewriteAs(ctx, id, blob.Target(b.placement()), false, nil)
		if errors.Is(err, ErrUnreadable) {
			continue
		} else if err != nil {
			return false, err
		}
		defer r.Close()
		if r.Digest != v.Digest {
			continue
		}
		err = e.index.Update(ctx, func(tx *meta.Tx) error {
			now, unchanged, err := b.Unchanged(tx.Reader)
			if repaired = unchanged; err != nil || !unchanged {
				return err
			}
			return tx.ReplaceLayout(id, now, r.Layout)
		})
		return repaired && err == nil, err
	}
	return false, nil
}
