package blob

import (
	"context"
	"errors"
	"fmt"
	"io"

	"s3gateway/internal/layout"
)

// cachedBlocks is how many blocks a RandomReader keeps.
const cachedBlocks = 4

// RandomReader reads segments at any place, and keeps the last few chunks' worth.
type RandomReader struct {
	open        func(offset, length int64) *Reader
	size, block int64
	// blocks has the most recently used first.
	blocks []cachedBlock
	// reader, if not nil, is at next, so that reading in order opens nothing again.
	reader *Reader
	next   int64
	// borrowed is the reader's own buffer. Until reading turns back, which sets
	// wanders, that is all the cache there is, and it spares a copy.
	borrowed cachedBlock
	wanders  bool
}

type cachedBlock struct {
	start   int64
	content []byte
}

// NewRandomReader returns a RandomReader, which the caller closes before it lets go of the segments.
func (s *Store) NewRandomReader(ctx context.Context, segments []layout.Segment) *RandomReader {
	return &RandomReader{
		open: func(offset, length int64) *Reader { return s.NewReader(ctx, segments, offset, length) },
		size: layout.Layout{Segments: segments}.Size(), block: ChunkSize(segments[0].Format),
	}
}

// Size returns the length of the content.
func (r *RandomReader) Size() int64 { return r.size }

// Fill reads all of p from an offset.
func (r *RandomReader) Fill(p []byte, offset int64) error {
	if offset < 0 || offset > r.size-int64(len(p)) {
		return fmt.Errorf("%w: a read is outside the content", ErrDamaged)
	}
	for len(p) > 0 {
		content, err := r.blockAt(offset - offset%r.block)
		if err != nil {
			return err
		}
		n := copy(p, content[offset%r.block:])
		p, offset = p[n:], offset+int64(n)
	}
	return nil
}

func (r *RandomReader) blockAt(start int64) ([]byte, error) {
	if r.borrowed.content != nil && r.borrowed.start == start {
		return r.borrowed.content, nil
	}
	r.borrowed = cachedBlock{}
	if r.wanders = r.wanders || start < r.next || r.size <= r.block; !r.wanders {
		err := r.seek(start)
		if err = errors.Join(err, r.reader.Prefetch()); err != nil {
			return nil, errors.Join(err, r.Close())
		}
		// A chunk is a block unless the content has parts.
		if chunk := r.reader.ready; int64(len(chunk)) == min(r.block, r.size-start) {
			r.borrowed, r.reader.ready, r.next = cachedBlock{start, chunk}, nil, start+r.block
			return chunk, nil
		}
		r.wanders = true
	}
	at := 0
	for at < len(r.blocks) && r.blocks[at].start != start {
		at++
	}
	if at == len(r.blocks) {
		if at < cachedBlocks {
			r.blocks = append(r.blocks, cachedBlock{content: make([]byte, min(r.block, r.size))})
		}
		at = len(r.blocks) - 1
		if err := r.load(&r.blocks[at], start); err != nil {
			return nil, err
		}
	}
	found := r.blocks[at]
	copy(r.blocks[1:], r.blocks[:at])
	r.blocks[0] = found
	return found.content, nil
}

func (r *RandomReader) seek(start int64) (err error) {
	if r.reader == nil || r.next != start {
		err = r.Close()
		r.reader, r.next = r.open(start, r.size-start), start
	}
	return err
}

func (r *RandomReader) load(b *cachedBlock, start int64) error {
	err := r.seek(start)
	b.start, b.content = -1, b.content[:min(r.block, r.size-start)]
	_, readErr := io.ReadFull(r.reader, b.content)
	if r.next, err = start+r.block, errors.Join(err, readErr); err != nil || r.next >= r.size {
		err = errors.Join(err, r.Close())
	}
	if err == nil {
		b.start = start
	}
	return err
}

// Close releases the files and pooled buffers.
func (r *RandomReader) Close() error {
	reader := r.reader
	if r.reader, r.borrowed = nil, (cachedBlock{}); reader == nil {
		return nil
	}
	return reader.Close()
}
