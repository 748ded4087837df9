package blob

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"s3gateway/internal/layout"
)

// chunkReader returns a run of one segment's chunks, each verified.
type chunkReader struct {
	store   *Store
	segment *layout.Segment
	geometry
	// index is the next chunk, and end the one after the last that is wanted.
	index, end int64
	// position is the offset of the next frame in the segment.
	position int64

	cipher   *chunkCipher
	src      io.ReadCloser
	stored   *buffer
	unparsed []byte
	expanded *buffer
	// packed and content are the last chunk, if that was compressed.
	packed, content []byte
}

func (s *Store) readChunks(ctx context.Context, segment *layout.Segment, first, end int64) (*chunkReader, error) {
	if err := segment.Format.Validate(); err != nil {
		return nil, err
	}
	r := &chunkReader{store: s, segment: segment, geometry: geometryOf(segment.Format), index: first, end: end}
	from, fromErr := r.locate(ctx, first)
	to, toErr := r.locate(ctx, end)
	if err := errors.Join(fromErr, toErr); err != nil {
		return nil, err
	}
	if from < r.header || to <= from || to > segment.Length {
		return nil, fmt.Errorf("%w: bad chunk table", ErrDamaged)
	}
	var err error
	if segment.Format.Encrypts() {
		if r.cipher, err = s.openCipher(segment); err != nil {
			return nil, err
		}
	}
	if r.src, err = s.openRange(ctx, segment, from, to-from); err != nil {
		return nil, err
	}
	r.position = from
	r.stored = s.buffers.get(int(min(to-from, r.chunk+r.overhead)))
	return r, nil
}

// framesEnd returns the offset in the segment at which its frames end.
func (r *chunkReader) framesEnd() int64 {
	if r.segment.Indexed {
		return r.segment.Length - r.chunks(r.segment.Size)*tableEntrySize
	}
	return r.segment.Length
}

// locate returns a frame's offset in the segment. The table needs no checksum:
// a wrong entry leads to bytes that fail the frame's.
func (r *chunkReader) locate(ctx context.Context, index int64) (int64, error) {
	switch {
	case index == r.chunks(r.segment.Size):
		return r.framesEnd(), nil
	case index == 0 || !r.segment.Indexed:
		return r.header + index*(r.chunk+r.overhead), nil
	}
	var entry [tableEntrySize]byte
	err := r.store.readAt(ctx, r.segment, r.framesEnd()+index*tableEntrySize, entry[:])
	return int64(binary.BigEndian.Uint64(entry[:])), err
}

// next returns the next chunk's content, which is valid until the next call.
func (r *chunkReader) next() ([]byte, error) {
	size := min(r.chunk, r.segment.Size-r.index*r.chunk)
	f, err := r.nextFrame(size)
	if err != nil {
		return nil, err
	}
	content := f.payload()
	if r.cipher != nil {
		if content, err = r.cipher.open(f, r.index); err != nil {
			return nil, err
		}
	}
	if r.packed = nil; f.compressed() {
		r.packed = content
		if r.expanded == nil {
			r.expanded = r.store.buffers.get(int(size))
		}
		if content, err = r.store.codec.decompress(content, r.expanded.bytes); err != nil {
			return nil, err
		}
	}
	if int64(len(content)) != size || f.last() != (r.index == r.chunks(r.segment.Size)-1) {
		return nil, fmt.Errorf("%w: the chunk is not of the length that the index has", ErrDamaged)
	}
	r.index, r.content = r.index+1, content
	return content, nil
}

func (r *chunkReader) nextFrame(size int64) (frame, error) {
	if err := r.fill(frameHeaderSize); err != nil {
		return nil, err
	}
	length := frame(r.unparsed).length()
	if int64(length) > size+r.overhead || length > len(r.stored.bytes) {
		return nil, fmt.Errorf("%w: bad chunk length", ErrDamaged)
	}
	if err := r.fill(length); err != nil {
		return nil, err
	}
	f := frame(r.unparsed[:length])
	if !f.intact(r.segment.Seed, r.index) {
		return nil, fmt.Errorf("%w: checksum mismatch", ErrDamaged)
	}
	r.unparsed = r.unparsed[length:]
	r.position += int64(length)
	return f, nil
}

// fill reads until n bytes are unparsed. It asks for one full frame at most, so
// that uncompressed frames take one read each and are never moved.
func (r *chunkReader) fill(n int) error {
	if len(r.unparsed) >= n {
		return nil
	}
	space := r.stored.bytes[:min(len(r.stored.bytes), int(r.chunk+r.overhead))]
	kept := copy(space, r.unparsed)
	read, err := io.ReadAtLeast(r.src, space[kept:], n-kept)
	r.unparsed = space[:kept+read]
	return asDamage(err)
}

func (r *chunkReader) close() error {
	r.stored.free()
	r.expanded.free()
	return r.src.Close()
}

func (s *Store) openRange(ctx context.Context, segment *layout.Segment, offset, length int64) (io.ReadCloser, error) {
	backend, err := s.backend(segment.Pack.Backend)
	if err != nil {
		return nil, err
	}
	src, err := backend.open(ctx, segment.Pack.ID, segment.Offset+offset, length)
	return src, asDamage(err)
}

func (s *Store) readAt(ctx context.Context, segment *layout.Segment, offset int64, into []byte) error {
	src, err := s.openRange(ctx, segment, offset, int64(len(into)))
	if err != nil {
		return err
	}
	_, err = io.ReadFull(src, into)
	return errors.Join(asDamage(err), src.Close())
}

// asDamage does not wrap io.EOF, which a caller could take for a clean end.
func asDamage(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%w: the pack is cut short", ErrDamaged)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: the pack is missing", ErrDamaged)
	}
	return err
}
