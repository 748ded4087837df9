package blob

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"s3gateway/internal/layout"
)

// Reader reads a range of a blob's content. It returns no byte of a chunk
// before it has verified the whole chunk.
type Reader struct {
	ctx   context.Context //nolint:containedctx // io.Reader has no place for one.
	store *Store
	// segments are those not yet finished, and skip the bytes at their start
	// that come before the range.
	segments  []layout.Segment
	skip      int64
	remaining int64

	// source, if set, stands in for the segments, and is read from skip into buffer.
	source Source
	buffer []byte

	chunks *chunkReader
	ready  []byte
	err    error
}

// NewReader returns a Reader of length bytes from offset in the content of the
// segments, which the caller must hold until it has closed the Reader.
func (s *Store) NewReader(ctx context.Context, segments []layout.Segment, offset, length int64) *Reader {
	return &Reader{ctx: ctx, store: s, segments: segments, skip: offset, remaining: length}
}

// Source is content that is put together from other content, which it verifies.
type Source interface {
	// Fill reads all of p from an offset, or fails.
	Fill(p []byte, offset int64) error
	io.Closer
}

// sourceStep is how much of a Source is put together at a time.
const sourceStep = 256 << 10

// ReadSource returns a Reader of length bytes from offset in a Source, which it closes.
func ReadSource(ctx context.Context, source Source, offset, length int64) *Reader {
	return &Reader{ctx: ctx, source: source, buffer: make([]byte, min(length, sourceStep)), skip: offset, remaining: length}
}

// Prefetch reads and verifies the next chunk without consuming it, so that a
// server can learn of damage before it commits to a successful reply.
func (r *Reader) Prefetch() error {
	if len(r.ready) == 0 && r.err == nil && r.remaining > 0 {
		r.err = r.advance()
	}
	return r.err
}

// Err returns the error that stopped reading, which tells a failure of the store
// from one of WriteTo's writer.
func (r *Reader) Err() error { return r.err }

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	if err := r.Prefetch(); err != nil {
		return 0, err
	}
	if len(r.ready) == 0 {
		return 0, io.EOF
	}
	n := copy(p, r.ready)
	r.ready = r.ready[n:]
	return n, nil
}

// WriteTo implements io.WriterTo, and spares the copy that Read makes.
func (r *Reader) WriteTo(w io.Writer) (written int64, err error) {
	for {
		if err := r.Prefetch(); err != nil || len(r.ready) == 0 {
			return written, err
		}
		n, err := w.Write(r.ready)
		written += int64(n)
		r.ready = r.ready[n:]
		if err != nil {
			return written, err
		}
	}
}

// Close releases the Reader's buffers and files.
func (r *Reader) Close() error {
	r.ready, r.err = nil, errors.New("read of a closed blob")
	if r.source != nil {
		return r.source.Close()
	}
	return r.closeChunks()
}

// packed returns chunk as it was stored, if it is the chunk that r, which may be
// nil, read last, and if that was compressed as a format would do it.
func (r *Reader) packed(format layout.Format, chunk []byte) []byte {
	if r == nil || r.chunks == nil || r.chunks.packed == nil || format == layout.Plain {
		return nil
	}
	if (format == layout.Archive) != (r.chunks.segment.Format == layout.Archive) || !bytes.Equal(chunk, r.chunks.content) {
		return nil
	}
	return r.chunks.packed
}

func (r *Reader) closeChunks() error {
	chunks := r.chunks
	if r.chunks = nil; chunks == nil {
		return nil
	}
	return chunks.close()
}

func (r *Reader) advance() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if r.source != nil {
		return r.fill()
	}
	if r.chunks == nil || r.chunks.index == r.chunks.end {
		if err := errors.Join(r.closeChunks(), r.openSegment()); err != nil {
			return err
		}
	}
	content, err := r.chunks.next()
	if err != nil {
		return fmt.Errorf("%s, chunk %d: %w", describe(r.chunks.segment), r.chunks.index, err)
	}
	content = content[r.skip:]
	r.ready = content[:min(int64(len(content)), r.remaining)]
	r.skip, r.remaining = 0, r.remaining-int64(len(r.ready))
	return nil
}

func (r *Reader) fill() error {
	next := r.buffer[:min(r.remaining, int64(len(r.buffer)))]
	if err := r.source.Fill(next, r.skip); err != nil {
		return err
	}
	r.ready, r.skip, r.remaining = next, r.skip+int64(len(next)), r.remaining-int64(len(next))
	return nil
}

func (r *Reader) openSegment() (err error) {
	for len(r.segments) > 0 && r.skip >= r.segments[0].Size {
		r.skip, r.segments = r.skip-r.segments[0].Size, r.segments[1:]
	}
	if len(r.segments) == 0 {
		return fmt.Errorf("%w: the layout ends before the range does", ErrDamaged)
	}
	segment := &r.segments[0]
	g := geometryOf(segment.Format)
	first, end := r.skip/g.chunk, g.chunks(min(segment.Size, r.skip+r.remaining))
	r.skip, r.segments = r.skip%g.chunk, r.segments[1:]
	if r.chunks, err = r.store.readChunks(r.ctx, segment, first, end); err != nil {
		return fmt.Errorf("%s: %w", describe(segment), err)
	}
	return nil
}

func describe(segment *layout.Segment) string {
	return fmt.Sprintf("pack %v at offset %d", segment.Pack, segment.Offset)
}
