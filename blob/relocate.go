package blob

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"s3gateway/internal/layout"
)

const scanWindow = 1 << 20

// ScanPack calls fn for each segment header in a pack, which the caller holds.
//
// It looks for headers everywhere, and does not follow one segment to the next.
// So damage or a torn tail hides nothing behind it, but content that has a pack
// inside gives false finds, which the caller must check against the index.
func (s *Store) ScanPack(ctx context.Context, pack layout.Pack, fn func(offset int64, origin Origin) error) error {
	size, _, err := s.PackSize(ctx, pack)
	if err != nil {
		return err
	}
	overlap := geometryOf(layout.Archive).header
	buf := s.buffers.get(scanWindow + int(overlap))
	defer buf.free()
	for start := int64(0); start < size; start += scanWindow {
		window := buf.bytes[:min(scanWindow+overlap, size-start)]
		if err := errors.Join(s.readAt(ctx, &layout.Segment{Pack: pack}, start, window), ctx.Err()); err != nil {
			return err
		}
		for at := 0; ; at++ {
			next := bytes.Index(window[at:], []byte(segmentMagic))
			if at += next; next < 0 || at >= scanWindow {
				break
			}
			if header, ok := headerAt(window[at:]); ok {
				if err := fn(start+int64(at), header.Origin); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func headerAt(in []byte) (segmentHeader, bool) {
	if len(in) < segmentHeaderSize {
		return segmentHeader{}, false
	}
	length := geometryOf(layout.Format(in[len(segmentMagic)])).header
	if int64(len(in)) < length {
		return segmentHeader{}, false
	}
	header, err := parseSegmentHeader(in[:length])
	return header, err == nil
}

// Relocate copies the stored bytes of some segments of one shared pack, as they
// are, to the open pack of their format and back end. It returns where they are
// then, durably. It takes as much memory as they are long.
func (s *Store) Relocate(ctx context.Context, segments []layout.Segment) ([]layout.Segment, *Hold, error) {
	moved := slices.Clone(segments)
	data := make([]byte, layout.Layout{Segments: segments}.StoredSize())
	var end int64
	for i := range moved {
		if err := s.readAt(ctx, &segments[i], 0, data[end:][:segments[i].Length]); err != nil {
			return nil, nil, err
		}
		moved[i].Offset, end = end, end+segments[i].Length
	}
	placed, err := s.sharedPack(stream{Target{segments[0].Format, segments[0].Pack.Backend}, true}).append(ctx, data)
	for i := range moved {
		moved[i].Pack, moved[i].Offset = placed.pack, placed.offset+moved[i].Offset
	}
	return moved, placed.hold, err
}
