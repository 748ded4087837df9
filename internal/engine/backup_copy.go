package engine

import (
	"context"
	"errors"
	"fmt"

	"s3gateway/blob"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// Making a backup and restoring one both copy a store as it is at one moment.

// storeCopy is the steps of such a copy.
type storeCopy struct {
	// packs copies the packs that a snapshot of the index refers to.
	packs func(meta.Reader, meta.Findings) error
	// indexDir gets the index, and identity returns its id and epoch once the packs are there.
	indexDir string
	identity func() meta.Store
	// suspects is filled by packs, with the blobs in the packs that are damaged.
	suspects map[layout.BlobID]bool
}

func (e *Engine) copyStore(ctx context.Context, c storeCopy) (err error) {
	defer e.freeze()()
	var target *pebblekv.Store
	defer func() {
		if target != nil {
			err = errors.Join(err, target.Close())
		}
	}()
	err = e.index.View(ctx, func(r meta.Reader) error {
		found, err := r.Check()
		if err != nil {
			return err
		}
		if found.Partial {
			return fmt.Errorf("the index cannot be copied: %v", found.Problems[len(found.Problems)-1])
		}
		if err := c.packs(r, found); err != nil {
			return err
		}
		if err := e.opts.FS.RemoveAll(c.indexDir); err != nil {
			return err
		}
		if target, err = pebblekv.Open(pebblekv.Options{FS: e.opts.FS, Dir: c.indexDir, Log: e.opts.Log, Secondary: true}); err != nil {
			return err
		}
		return r.CopyTo(ctx, target, c.identity())
	})
	if err != nil {
		return err
	}
	last, err := e.index.NextSeq(ctx)
	if err != nil {
		return err
	}
	if err := target.Skip(ctx, uint64(last)); err != nil {
		return err
	}
	return meta.New(target).Update(ctx, func(tx *meta.Tx) error {
		for id := range c.suspects {
			if err := tx.SetSuspect(id, true); err != nil {
				return err
			}
		}
		return meta.PutStoreSetting(tx, meta.PausedSetting, true)
	})
}

// missingExtents returns what a copy lacks of each pack with live bytes, given how much it has.
func missingExtents(r meta.Reader, packs map[layout.Pack]meta.PackState, has func(layout.Pack) (int64, error)) (map[layout.Pack]*blob.Extension, error) {
	missing := make(map[layout.Pack]*blob.Extension)
	for pack, state := range packs {
		if state.Live == 0 {
			continue
		}
		from, err := has(pack)
		if err != nil {
			return nil, err
		}
		if to := committedLength(state); from < to {
			missing[pack] = &blob.Extension{Pack: pack, From: from, To: to}
		}
	}
	err := r.WalkSegments(func(id layout.BlobID, s layout.Segment) {
		if x := missing[s.Pack]; x != nil && s.Offset+s.Length > x.From {
			x.Live = append(x.Live, blob.OwnedSegment{Blob: id, Segment: s})
		}
	})
	return missing, err
}

// committedLength leaves out the end of a pack that is still open, which may not even be synced.
func committedLength(state meta.PackState) int64 { return max(state.End, state.Live+state.Dead) }

// suspectAll makes suspects of the blobs in a damaged part of a pack. A check tells which are whole.
func suspectAll(suspects map[layout.BlobID]bool, x *blob.Extension) {
	for _, live := range x.Live {
		suspects[live.Blob] = true
	}
}
