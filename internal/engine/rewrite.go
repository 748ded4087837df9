package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// rewriteSegmentSize cuts a large blob into packs of a size that is easy to handle.
const rewriteSegmentSize = 1 << 30

var (
	// ErrBlobGone reports that a blob's last version was removed.
	ErrBlobGone = errors.New("the content has been deleted")
	// ErrUnreadable marks a failure to read what was already stored, as opposed
	// to one of the target.
	ErrUnreadable = errors.New("cannot be read")
)

// Pace is told of content as it is read, and may wait or stop the work.
type Pace func(ctx context.Context, bytes int) error

// HeldBlob is a blob as it was at one moment. All its layouts of that moment
// stay readable until Close.
type HeldBlob struct {
	ID layout.BlobID
	meta.Blob
	Migrations []meta.MigrationVersion

	chain  chain
	engine *Engine
	hold   *blob.Hold
}

// HoldBlob opens a blob, which the caller must close.
func (e *Engine) HoldBlob(ctx context.Context, id layout.BlobID) (*HeldBlob, error) {
	e.opening.RLock()
	defer e.opening.RUnlock()
	b := &HeldBlob{ID: id, engine: e}
	err := e.index.View(ctx, func(r meta.Reader) (err error) {
		var found bool
		if b.Blob, found, err = r.FindBlob(id); err != nil {
			return err
		} else if !found {
			return ErrBlobGone
		}
		if b.Migrations, err = r.MigrationVersions(id, b.Blob); err == nil {
			b.chain, err = r.Chain(b.Layout)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	segments := slices.Clip(b.chain.segments())
	for _, v := range b.Migrations {
		segments = append(segments, v.Layout.Segments...)
	}
	b.hold = e.blobs.Hold(segments)
	return b, nil
}

// Close lets go of the blob.
func (b *HeldBlob) Close() { b.hold.Release() }

// Unchanged returns the blob's record if it still exists with the layout that
// it had when it was held. Every swap depends on that, which is how a client's
// delete, or another swap, wins a race.
func (b *HeldBlob) Unchanged(r meta.Reader) (meta.Blob, bool, error) {
	now, found, err := r.FindBlob(b.ID)
	return now, found && now.Generation == b.Generation, err
}

// Rewritten is a durable and verified layout that the index does not have yet.
type Rewritten struct {
	Layout layout.Layout
	Digest meta.ContentDigest
	holds  []*blob.Hold
}

// Close lets go of the layout. Unless it has been swapped in, it is then freed.
func (r *Rewritten) Close() {
	for _, hold := range r.holds {
		hold.Release()
	}
}

// Rewrite writes the content again in another placement, reads that back and
// compares. The caller swaps the result in if the blob is Unchanged, and closes it.
// A delta stays the same delta.
func (b *HeldBlob) Rewrite(ctx context.Context, to meta.Placement, pace Pace) (*Rewritten, error) {
	if err := b.readThroughSuspectBase(ctx); err != nil {
		return nil, err
	}
	return b.rewriteAs(ctx, b.ID, blob.Target(to), false, pace)
}

// rewriteAs is Rewrite into a layout for the blob with an id, which may be a new one.
// With whole, a delta is rebuilt.
func (b *HeldBlob) rewriteAs(ctx context.Context, id layout.BlobID, to blob.Target, whole bool, pace Pace) (*Rewritten, error) {
	seq, err := b.engine.index.NextSeq(ctx)
	if err != nil {
		return nil, err
	}
	r := &Rewritten{Layout: layout.Layout{ID: layout.ID(seq)}}
	from := b.chain
	if !whole {
		from, r.Layout.Base, r.Layout.Rebuilds = chain{{Segments: b.Layout.Segments}}, b.Layout.Base, b.Layout.Rebuilds
	}
	if err = b.copyInto(ctx, id, r, from, to, pace); err == nil {
		// A migration keeps the old copy, and reads the disk before it frees that. The others free it at once.
		if whole {
			b.engine.uncache(r.Layout.Segments)
		}
		if err = b.compare(ctx, id, r.Layout, r.Digest, nil); err != nil {
			err = fmt.Errorf("the new copy does not read back: %w", err)
		}
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (b *HeldBlob) copyInto(ctx context.Context, id layout.BlobID, r *Rewritten, from chain, target blob.Target, pace Pace) error {
	blobs, size := b.engine.blobs, from[0].ContentSize()
	digest := newDigester(ctx, pace)
	for offset := int64(0); offset < size || offset == 0; offset += rewriteSegmentSize {
		opts := blob.WriteOptions{
			Target: target,
			Origin: blob.Origin{Blob: id, Layout: r.Layout.ID, Position: uint32(len(r.holds))},
			Size:   min(rewriteSegmentSize, size-offset),
		}
		src := from.read(ctx, blobs, offset, opts.Size)
		opts.From = src
		segment, hold, err := blobs.Write(ctx, io.TeeReader(src, digest), opts)
		r.holds, r.Layout.Segments = append(r.holds, hold), append(r.Layout.Segments, segment)
		if src.Err() != nil && ctx.Err() == nil && !IsUnavailable(src.Err()) {
			b.engine.noteDamage(ctx, b.ID, src.Err())
			err = fmt.Errorf("it %w: %w", ErrUnreadable, src.Err())
		}
		if err := errors.Join(err, src.Close()); err != nil {
			return err
		}
	}
	r.Digest = digest.sum()
	return nil
}

// Verify proves that one of the blob's layouts gives the content with a digest.
// It reads from the disk and not from a cache, as it precedes freeing another copy.
func (b *HeldBlob) Verify(ctx context.Context, l layout.Layout, want meta.ContentDigest, pace Pace) error {
	b.engine.uncache(l.Segments)
	err := b.compare(ctx, b.ID, l, want, pace)
	if err != nil && ctx.Err() == nil && !IsUnavailable(err) {
		b.engine.noteDamage(ctx, b.ID, err)
		return fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	return err
}

// uncache makes the next read of the segments come from the medium.
func (e *Engine) uncache(segments []layout.Segment) {
	for _, segment := range segments {
		e.blobs.Uncache(segment)
	}
}

func (b *HeldBlob) compare(ctx context.Context, id layout.BlobID, l layout.Layout, want meta.ContentDigest, pace Pace) error {
	digest := newDigester(ctx, pace)
	for _, segment := range l.Segments {
		if err := b.engine.blobs.Verify(ctx, id, segment, digest); err != nil {
			return err
		}
	}
	if digest.sum() != want {
		return fmt.Errorf("%w: it has other content", blob.ErrDamaged)
	}
	return nil
}

// Sample returns the bytes that each byte of content would take in a format,
// judged by one chunk, and without FixedCost. where, from 0 up to 1, says which.
func (b *HeldBlob) Sample(ctx context.Context, format layout.Format, where float64) (float64, error) {
	size := b.Layout.Size()
	sample := make([]byte, min(size, blob.ChunkSize(format)))
	src := b.engine.blobs.NewReader(ctx, b.Layout.Segments, int64(where*float64(size-int64(len(sample)))), int64(len(sample)))
	_, err := io.ReadFull(src, sample)
	if err := errors.Join(err, src.Close()); err != nil {
		return 0, err
	}
	stored := b.engine.blobs.Estimate(format, sample) - b.engine.FixedCost(format)
	return float64(stored) / float64(max(1, len(sample))), nil
}

// FixedCost returns the bytes that a blob takes in a format, however little content it has.
func (e *Engine) FixedCost(format layout.Format) int64 { return e.blobs.Estimate(format, nil) }

// digester hashes content at a pace.
type digester struct {
	hash xxh3.Hasher
	wait func(bytes int) error
}

func newDigester(ctx context.Context, pace Pace) *digester {
	d := &digester{wait: func(int) error { return nil }}
	if pace != nil {
		d.wait = func(bytes int) error { return pace(ctx, bytes) }
	}
	return d
}

func (d *digester) Write(p []byte) (int, error) {
	if err := d.wait(len(p)); err != nil {
		return 0, err
	}
	return d.hash.Write(p)
}

func (d *digester) sum() meta.ContentDigest { return d.hash.Sum128().Bytes() }
