package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"s3gateway/blob"
	"s3gateway/internal/delta"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// errNoSaving says that a delta would not be enough smaller than what is stored, or would cost
// too much to read.
var errNoSaving = errors.New("a delta does not pay")

// worthwhile is the most that a delta may take in place of some bytes.
func worthwhile(size int64) int64 { return size / 4 * 3 }

// repack rewrites a blob as a delta against base, or with nil whole, where it is
// now. It changes nothing if either has changed meanwhile.
func (b *HeldBlob) repack(ctx context.Context, base *HeldBlob, force bool) (err error) {
	var r *Rewritten
	target := blob.Target(b.placement())
	if base == nil {
		r, err = b.rewriteAs(ctx, b.ID, target, true, nil)
	} else {
		r, err = b.encode(ctx, base, target)
	}
	if err != nil {
		return err
	}
	defer r.Close()
	return b.engine.index.Update(ctx, func(tx *meta.Tx) error {
		now, unchanged, err := b.Unchanged(tx.Reader)
		if err != nil || !unchanged {
			return err
		}
		if kept, err := tx.HasKept(b.ID, now); err != nil || kept && !force {
			return err
		}
		if base != nil {
			if now, unchanged, err := base.Unchanged(tx.Reader); err != nil || !unchanged || now.Refs == 0 {
				return err
			}
		}
		if err := noteRebase(tx, b.ID, now, r.Layout); err != nil {
			return err
		}
		return tx.Rebase(b.ID, r.Layout, b.engine.opts.FullCopyInterval)
	})
}

// placement has the highest format of any part, which never drops encryption.
func (b *HeldBlob) placement() meta.Placement {
	p := meta.Placement{Backend: b.Layout.Segments[0].Pack.Backend}
	for _, s := range b.Layout.Segments {
		p.Format = max(p.Format, s.Format)
	}
	return p
}

// encode writes a delta, and proves that what is stored rebuilds the content. The delta, and
// those that rest on this blob, must be cheap enough to read.
func (b *HeldBlob) encode(ctx context.Context, base *HeldBlob, target blob.Target) (_ *Rewritten, err error) {
	blobs, size := b.engine.blobs, b.Layout.ContentSize()
	seq, err := b.engine.index.NextSeq(ctx)
	if err != nil {
		return nil, err
	}
	r := &Rewritten{Layout: layout.Layout{ID: layout.ID(seq), Base: base.ID, Rebuilds: size}}
	against, content, digest := base.chain.open(ctx, blobs), b.chain.read(ctx, blobs, 0, size), newDigester(ctx, nil)
	defer func() {
		if err = errors.Join(err, against.Close(), content.Close()); err != nil {
			r.Close()
		}
	}()
	encoder, err := delta.NewEncoder(against, io.TeeReader(content, digest), size, worthwhile(size))
	if err != nil {
		return nil, err
	}
	segment, hold, err := blobs.Write(ctx, encoder, blob.WriteOptions{Target: target, Origin: blob.Origin{Blob: b.ID, Layout: r.Layout.ID}, Size: UnknownSize})
	r.holds, r.Layout.Segments = append(r.holds, hold), []layout.Segment{segment}
	switch {
	case errors.Is(err, delta.ErrTooLarge), errors.Is(err, delta.ErrTooCostly), err == nil && b.Layout.Base == 0 && segment.Length > worthwhile(b.Layout.StoredSize()):
		return nil, errNoSaving
	case err != nil:
		return nil, err
	}
	result := slices.Concat(chain{r.Layout}, base.chain)
	err = b.engine.checkReadCosts(ctx, b.ID, result)
	if errors.Is(err, delta.ErrTooCostly) {
		err = errNoSaving
	}
	if err != nil {
		return nil, err
	}
	// The base is about to become the only copy of most of the content, so it is
	// read from the disk too.
	b.engine.uncache(result.segments())
	readBack, got := result.read(ctx, blobs, 0, size), newDigester(ctx, nil)
	_, err = readBack.WriteTo(got)
	if err = errors.Join(err, readBack.Close(), blobs.Verify(ctx, b.ID, segment, io.Discard)); err == nil && got.sum() != digest.sum() {
		err = fmt.Errorf("%w: the delta does not rebuild the content", blob.ErrDamaged)
	}
	return r, err
}
