package engine

import (
	"context"
	"errors"
	"fmt"
	"io"

	"s3gateway/blob"
	"s3gateway/internal/delta"
	"s3gateway/internal/layout"
)

// rebuildBuffer is how much content is put together at a time.
const rebuildBuffer = 256 << 10

// chain is a layout and those that it is based on. The last is whole.
type chain []layout.Layout

func (c chain) segments() []layout.Segment {
	if len(c) == 1 {
		return c[0].Segments
	}
	var all []layout.Segment
	for _, l := range c {
		all = append(all, l.Segments...)
	}
	return all
}

// contentReader reads a range of content, however that is stored.
type contentReader interface {
	io.ReadCloser
	io.WriterTo
	// Prefetch verifies the next bytes, and Err is the store's own failure.
	Prefetch() error
	Err() error
}

// read opens a range of the content. The caller holds the chain's segments.
func (c chain) read(ctx context.Context, blobs *blob.Store, offset, length int64) contentReader {
	if len(c) == 1 {
		return blobs.NewReader(ctx, c[0].Segments, offset, length)
	}
	return &rebuilt{ctx: ctx, content: c.open(ctx, blobs), offset: offset, left: length, buffer: make([]byte, min(length, rebuildBuffer))}
}

// openChain is content that can be read at any place.
type openChain struct {
	delta.Source
	streams []*blob.Random
}

func (c chain) open(ctx context.Context, blobs *blob.Store) (o openChain) {
	for i := len(c) - 1; i >= 0; i-- {
		stream := blobs.NewRandom(ctx, c[i].Segments)
		if o.streams = append(o.streams, stream); o.Source == nil {
			o.Source = stream
		} else {
			o.Source = delta.NewDecoder(stream, o.Source, c[i].Rebuilds)
		}
	}
	return o
}

func (o openChain) Close() (err error) {
	for _, stream := range o.streams {
		err = errors.Join(err, stream.Close())
	}
	return err
}

// rebuilt is the contentReader of a delta.
type rebuilt struct {
	ctx           context.Context //nolint:containedctx // io.Reader has no place for one.
	content       openChain
	offset, left  int64
	buffer, ready []byte
	err           error
}

func (r *rebuilt) Prefetch() error {
	if len(r.ready) > 0 || r.left == 0 || r.err != nil {
		return r.err
	}
	next := r.buffer[:min(r.left, int64(len(r.buffer)))]
	if r.err = r.ctx.Err(); r.err == nil {
		r.err = r.content.Fill(next, r.offset)
	}
	if r.err == nil {
		r.ready, r.offset, r.left = next, r.offset+int64(len(next)), r.left-int64(len(next))
	} else if errors.Is(r.err, delta.ErrMalformed) {
		r.err = fmt.Errorf("%w: %w", blob.ErrDamaged, r.err)
	}
	return r.err
}

func (r *rebuilt) Read(p []byte) (int, error) {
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

func (r *rebuilt) WriteTo(w io.Writer) (written int64, err error) {
	for err = r.Prefetch(); err == nil && len(r.ready) > 0; err = r.Prefetch() {
		n, err := w.Write(r.ready)
		if written, r.ready = written+int64(n), r.ready[n:]; err != nil {
			return written, err
		}
	}
	return written, err
}

func (r *rebuilt) Err() error   { return r.err }
func (r *rebuilt) Close() error { return r.content.Close() }
