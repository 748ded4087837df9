package engine

import (
	"context"
	"maps"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const suspectsPerCommit = 1000

// noteDamage remembers a blob that could not be read, so that every check reads it again until
// it is whole or gone. It must not be called from within a view.
func (e *Engine) noteDamage(ctx context.Context, id layout.BlobID, cause error) {
	if !IsDamage(cause) {
		return
	}
	// Whoever met the damage fails because of it, and may have been cancelled for that reason.
	if err := e.setSuspects(context.WithoutCancel(ctx), map[layout.BlobID]bool{id: true}); err != nil {
		e.opts.Log.Error("could not record damage", "damage", cause, "error", err)
	}
}

// setSuspects adds the blobs that map to true, and takes the others off.
func (e *Engine) setSuspects(ctx context.Context, verdicts map[layout.BlobID]bool) error {
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(verdicts)), suspectsPerCommit) {
		err := e.index.Update(Bookkeeping(ctx), func(tx *meta.Tx) error {
			for _, id := range ids {
				if err := tx.SetSuspect(id, verdicts[id]); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// suspectsWithBases adds the bases of deltas, since a reader does not say which link of a chain failed.
func suspectsWithBases(r meta.Reader) (map[layout.BlobID]bool, error) {
	suspects, err := r.Suspects()
	if err != nil {
		return nil, err
	}
	for _, id := range slices.Collect(maps.Keys(suspects)) {
		for {
			b, _, err := r.FindBlob(id)
			if err != nil && !IsDamage(err) {
				return nil, err
			}
			id = b.Layout.Base
			if id == 0 || suspects[id] {
				break
			}
			suspects[id] = true
		}
	}
	return suspects, nil
}
