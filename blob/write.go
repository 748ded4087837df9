package blob

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"s3gateway/internal/layout"
)

const (
	// UnknownSize is the WriteOptions.Size of content whose length is not known.
	UnknownSize = -1
	// sharedLimit is the largest content that goes into a shared pack.
	sharedLimit = 1 << 20
)

// WriteOptions describes a segment to write.
type WriteOptions struct {
	Target Target
	Origin Origin
	// Size is the exact length of the content, or UnknownSize.
	Size int64
	// From, if set, is the Reader that the content comes from. Chunks that it has
	// already compressed as the target would are then not compressed again.
	From *Reader
}

// Write stores all of src as one segment, which is durable when it returns. The
// caller releases the hold once it has recorded the segment or given it up.
//
// src is read to its end, so it can veto the write with an error in place of
// io.EOF. A failed write leaves nothing in a shared pack that src could veto,
// and at most an announced, unheld pack of its own.
func (s *Store) Write(ctx context.Context, src io.Reader, opts WriteOptions) (layout.Segment, *Hold, error) {
	if err := opts.Target.Format.Validate(); err != nil {
		return layout.Segment{}, nil, err
	}
	w := segmentWriter{
		store:    s,
		opts:     opts,
		geometry: geometryOf(opts.Target.Format),
		segment:  layout.Segment{Format: opts.Target.Format, Seed: rand.Uint64()},
	}
	buf := s.buffers.get(w.bufferSize())
	defer buf.free()
	w.cipher = s.newCipher(&w.segment)
	w.pending = segmentHeader{opts.Origin, w.segment.Format, w.segment.Seed, w.segment.Key}.appendTo(buf.bytes[:0])

	hold, err := w.run(ctx, src)
	if w.own != nil {
		err = errors.Join(err, w.own.close())
	}
	if err != nil {
		hold.Release()
		return layout.Segment{}, nil, err
	}
	return w.segment, hold, nil
}

// Estimate returns the bytes that a sample, of one chunk at most, would take as
// a segment in a format. It may scribble on the sample.
func (s *Store) Estimate(format layout.Format, sample []byte) int64 {
	g := geometryOf(format)
	length, _ := s.codec.compress(format, sample, &s.buffers)
	return g.header + g.overhead + int64(length)
}

// ChunkSize returns how much content each chunk of a format has.
func ChunkSize(format layout.Format) int64 { return geometryOf(format).chunk }

// segmentWriter encodes one segment. Small content stays in pending until it is
// complete; large content goes to a pack of its own, a chunk at a time.
type segmentWriter struct {
	store *Store
	opts  WriteOptions
	geometry
	segment layout.Segment
	cipher  *chunkCipher
	pending []byte
	// table has the offset of each frame within the segment.
	table     []byte
	own       *openPack
	lookahead []byte
}

func (w *segmentWriter) bufferSize() int {
	buffered := w.opts.Size
	switch {
	case buffered == UnknownSize:
		buffered = max(sharedLimit, w.chunk)
	case buffered > sharedLimit:
		buffered = min(buffered, w.chunk)
	}
	return int(w.longest(buffered)) + 1 // the byte of lookahead
}

func (w *segmentWriter) run(ctx context.Context, src io.Reader) (*Hold, error) {
	for index, last := int64(0), false; !last; index++ {
		var err error
		if last, err = w.encodeChunk(src, index); err != nil {
			return nil, err
		}
		atLeast := w.segment.Size
		if !last {
			atLeast++
		}
		if max(atLeast, w.opts.Size) > sharedLimit {
			if err := w.flush(ctx); err != nil {
				return nil, err
			}
		}
	}
	if w.segment.Indexed {
		w.pending = append(w.pending, w.table...)
		w.segment.Length += int64(len(w.table))
	}
	w.segment.Length += w.header
	if w.own == nil {
		placed, err := w.store.sharedPack(stream{Target: w.opts.Target}).append(ctx, w.pending)
		w.segment.Pack, w.segment.Offset = placed.pack, placed.offset
		return placed.hold, err
	}
	if err := w.flush(ctx); err != nil {
		return nil, err
	}
	w.segment.Pack = w.own.pack
	return w.store.holds.take(writing, w.own.pack), w.own.writer.sync()
}

// encodeChunk reads one chunk straight into its place in pending and frames it.
func (w *segmentWriter) encodeChunk(src io.Reader, index int64) (last bool, err error) {
	space := w.pending[len(w.pending):cap(w.pending)]
	length, last, err := w.readChunk(src, space[frameHeaderSize:])
	if err != nil {
		return false, err
	}
	w.segment.Size += int64(length)
	if w.opts.Size != UnknownSize && last != (w.segment.Size == w.opts.Size) {
		return false, fmt.Errorf("the content is not the %d bytes that were declared", w.opts.Size)
	}

	length, compressed := w.compress(space[frameHeaderSize:][:length])
	var flags uint32
	if compressed {
		flags |= flagCompressed
		// Only a frame before the last can shift the position of another.
		w.segment.Indexed = w.segment.Indexed || !last
	}
	if last {
		flags |= flagLast
	}
	if w.cipher != nil {
		length = len(w.cipher.seal(space[frameHeaderSize:][:length], index, flags))
	}
	f := frame(space[:frameHeaderSize+length])
	f.finish(flags, w.segment.Seed, index)

	w.table = binary.BigEndian.AppendUint64(w.table, uint64(w.header+w.segment.Length))
	w.segment.Length += int64(len(f))
	w.pending = w.pending[:len(w.pending)+len(f)]
	return last, nil
}

func (w *segmentWriter) compress(chunk []byte) (length int, compressed bool) {
	if packed := w.opts.From.packed(w.segment.Format, chunk); packed != nil {
		return copy(chunk, packed), true
	}
	return w.store.codec.compress(w.segment.Format, chunk, &w.store.buffers)
}

// readChunk asks for one byte more than a chunk that may be the last, to find out.
// It does not use io.ReadFull, which would make a source that was cut off
// (io.ErrUnexpectedEOF) look like one that ended.
func (w *segmentWriter) readChunk(src io.Reader, space []byte) (length int, last bool, err error) {
	want, ask := w.chunk, w.chunk+1
	if left := w.opts.Size - w.segment.Size; left > w.chunk {
		ask = want
	} else if w.opts.Size != UnknownSize {
		want, ask = left, left+1
	}
	space = space[:ask]
	length = copy(space, w.lookahead)
	for length < len(space) && err == nil {
		var n int
		n, err = src.Read(space[length:])
		length += n
	}
	if err != nil && err != io.EOF {
		return 0, false, err
	}
	if length < len(space) {
		return length, true, nil
	}
	w.lookahead = append(w.lookahead[:0], space[want:]...)
	return int(want), false, nil
}

func (w *segmentWriter) flush(ctx context.Context) (err error) {
	if err := ctx.Err(); err != nil || len(w.pending) == 0 {
		return err
	}
	if w.own == nil {
		if w.own, err = w.store.createPack(ctx, w.opts.Target.Backend, false); err != nil {
			return err
		}
	}
	err = w.own.write(w.pending)
	w.pending = w.pending[:0]
	return err
}

// WriteMemory returns about how much memory a Write takes.
func (s *Store) WriteMemory(target Target, size int64) int64 {
	w := segmentWriter{opts: WriteOptions{Size: size}, geometry: geometryOf(target.Format)}
	memory := int64(roundedSize(w.bufferSize()))
	if _, remote := s.backends[target.Backend].(*bucket); !remote {
		return memory
	} else if size == UnknownSize {
		return memory + 2*partSize
	}
	return memory + min(size, 2*partSize)
}
