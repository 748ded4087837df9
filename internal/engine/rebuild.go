package engine

import (
	"context"
	"errors"
	"fmt"

	"s3gateway/blob"
	"s3gateway/internal/delta"
	"s3gateway/internal/layout"
)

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

// read opens a range of the content. The caller holds the chain's segments.
func (c chain) read(ctx context.Context, blobs *blob.Store, offset, length int64) *blob.Reader {
	if len(c) == 1 {
		return blobs.NewReader(ctx, c[0].Segments, offset, length)
	}
	return blob.ReadSource(ctx, c.open(ctx, blobs), offset, length)
}

// openChain is content that can be read at any place.
type openChain struct {
	delta.Source
	streams []*blob.RandomReader
}

func (c chain) open(ctx context.Context, blobs *blob.Store) (o openChain) {
	for i := len(c) - 1; i >= 0; i-- {
		stream := blobs.NewRandomReader(ctx, c[i].Segments)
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

// Fill reports a malformed delta as damage.
func (o openChain) Fill(p []byte, offset int64) error {
	err := o.Source.Fill(p, offset)
	if errors.Is(err, delta.ErrMalformed) {
		return fmt.Errorf("%w: %w", blob.ErrDamaged, err)
	}
	return err
}
