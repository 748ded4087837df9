package blob

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"s3gateway/internal/layout"
)

// Verify reads every stored byte of a segment, also the header and the table
// that reads may skip, and checks that it belongs to the blob. It writes the
// content to w. The caller must hold the segment.
func (s *Store) Verify(ctx context.Context, blob layout.BlobID, segment layout.Segment, w io.Writer) error {
	if err := s.verify(ctx, blob, &segment, w); err != nil {
		return fmt.Errorf("%s: %w", describe(&segment), err)
	}
	return nil
}

// Uncache drops any cached copy of a segment, so that a Verify which follows
// tells what is on the disk.
func (s *Store) Uncache(segment layout.Segment) {
	if backend, ok := s.backends[segment.Pack.Backend]; ok {
		backend.uncache(segment.Pack.ID, segment.Offset, segment.Length)
	}
}

func (s *Store) verify(ctx context.Context, blob layout.BlobID, segment *layout.Segment, w io.Writer) (err error) {
	g := geometryOf(segment.Format)
	raw := make([]byte, g.header)
	if err := s.readAt(ctx, segment, 0, raw); err != nil {
		return err
	}
	header, err := parseSegmentHeader(raw)
	if err != nil {
		return err
	}
	if header.Blob != blob || header.seed != segment.Seed || header.format != segment.Format || header.key != segment.Key {
		return fmt.Errorf("%w: the segment is not the one that the index has", ErrDamaged)
	}

	r, err := s.readChunks(ctx, segment, 0, g.chunks(segment.Size))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	var table []byte
	for r.index < r.end {
		table = binary.BigEndian.AppendUint64(table, uint64(r.position))
		content, err := r.next()
		if err := errors.Join(err, ctx.Err()); err != nil {
			return fmt.Errorf("chunk %d: %w", r.index, err)
		}
		if _, err := w.Write(content); err != nil {
			return err
		}
	}
	if !segment.Indexed {
		return nil
	}
	stored := make([]byte, len(table))
	if err := s.readAt(ctx, segment, r.framesEnd(), stored); err != nil {
		return err
	}
	if !bytes.Equal(stored, table) {
		return fmt.Errorf("%w: bad chunk table", ErrDamaged)
	}
	return nil
}
