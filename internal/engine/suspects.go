package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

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
	if e.writesNothing() {
		e.unsavedSuspects.update(verdicts)
		return nil
	}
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

// Suspects returns the blobs that somebody has failed to read.
func (e *Engine) Suspects(r meta.Reader) (map[layout.BlobID]bool, error) {
	suspects, err := r.Suspects()
	if err != nil {
		return nil, err
	}
	e.unsavedSuspects.addTo(suspects)
	return suspects, nil
}

// suspectSet stands in for the index on a server that writes nothing.
type suspectSet struct {
	mu  sync.Mutex
	ids map[layout.BlobID]bool
}

func (s *suspectSet) update(verdicts map[layout.BlobID]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ids == nil {
		s.ids = make(map[layout.BlobID]bool)
	}
	maps.Copy(s.ids, verdicts)
	maps.DeleteFunc(s.ids, func(_ layout.BlobID, suspect bool) bool { return !suspect })
}

func (s *suspectSet) addTo(suspects map[layout.BlobID]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.Copy(suspects, s.ids)
}

// readThroughSuspectBase proves that a delta gives its content, if damage is known in a base.
// A migration copies only the delta's own bytes, and would otherwise count it as sound.
func (b *HeldBlob) readThroughSuspectBase(ctx context.Context) error {
	if b.Layout.Base == 0 {
		return nil
	}
	suspect, err := View(ctx, b.engine, func(r meta.Reader) (suspect bool, err error) {
		for i := 0; i < len(b.chain)-1 && !suspect && err == nil; i++ {
			suspect, err = r.IsSuspect(b.chain[i].Base)
		}
		return suspect, err
	})
	if err != nil || !suspect {
		return err
	}
	content := b.chain.read(ctx, b.engine.blobs, 0, b.Layout.ContentSize())
	_, err = content.WriteTo(io.Discard)
	if IsDamage(err) {
		err = fmt.Errorf("it %w, as its base is damaged: %w", ErrUnreadable, err)
	}
	return errors.Join(err, content.Close())
}

// suspectsWithBases adds the bases of deltas, since a reader does not say which link of a chain failed.
func (e *Engine) suspectsWithBases(r meta.Reader) (map[layout.BlobID]bool, error) {
	suspects, err := e.Suspects(r)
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
