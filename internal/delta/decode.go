package delta

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// Decoder is the Source of the content that a delta stands for. Its base may be
// another Decoder: a range then passes down the chain, and each byte is copied once.
type Decoder struct {
	delta, base Source
	size        int64
	// recent has the last two windows, as a copy often reaches back across an edge.
	recent [2]window
	// wanted and below are Fill's lists, kept so that a small read allocates nothing.
	wanted, below []span
}

// span is a part of a read: the bytes at an offset of some content.
type span struct {
	into   []byte
	offset int64
}

type window struct {
	start  int64
	pieces []piece
}

// piece is a run of a window's content, which ends at end.
type piece struct {
	end, length int32
	literal     bool
	// source is where it is in the delta or the base.
	source int64
}

// NewDecoder returns a Decoder of content that has a size.
func NewDecoder(delta, base Source, size int64) *Decoder {
	return &Decoder{delta: delta, base: base, size: size}
}

// Size implements Source.
func (d *Decoder) Size() int64 { return d.size }

// Fill implements Source. It goes down the chain once, and reads each delta and the base in
// ascending order. So one call loads no chunk twice, however the content was rearranged.
func (d *Decoder) Fill(p []byte, offset int64) error {
	d.wanted = append(d.wanted[:0], span{p, offset})
	var source Source = d
	for len(d.wanted) > 0 {
		level, isDelta := source.(*Decoder)
		if !isDelta {
			break
		}
		d.below = d.below[:0]
		for _, s := range d.wanted {
			var err error
			d.below, err = level.fillLiterals(s.into, s.offset, d.below)
			if err != nil {
				return err
			}
		}
		slices.SortFunc(d.below, func(a, b span) int { return cmp.Compare(a.offset, b.offset) })
		d.wanted, d.below, source = d.below, d.wanted, level.base
	}
	for _, s := range d.wanted {
		if err := source.Fill(s.into, s.offset); err != nil {
			return err
		}
	}
	return nil
}

// fillLiterals reads the parts of p that the delta has, and appends the others to copies.
func (d *Decoder) fillLiterals(p []byte, offset int64, copies []span) ([]span, error) {
	if offset < 0 || offset > d.size-int64(len(p)) {
		return nil, ErrMalformed
	}
	for len(p) > 0 {
		within := int32(offset % windowSize)
		pieces, err := d.piecesFrom(offset - int64(within))
		if err != nil {
			return nil, err
		}
		first, _ := slices.BinarySearchFunc(pieces, within+1, func(p piece, end int32) int { return cmp.Compare(p.end, end) })
		for i := first; i < len(pieces) && len(p) > 0; i++ {
			piece := pieces[i]
			n := min(len(p), int(piece.end-within))
			from := piece.source + int64(within-piece.end+piece.length)
			if !piece.literal {
				copies = append(copies, span{p[:n], from})
			} else if err := d.delta.Fill(p[:n], from); err != nil {
				return nil, err
			}
			p, offset, within = p[n:], offset+int64(n), within+int32(n)
		}
	}
	return copies, nil
}

func (d *Decoder) piecesFrom(start int64) (pieces []piece, err error) {
	if d.recent[0].pieces == nil || d.recent[0].start != start {
		d.recent[0], d.recent[1] = d.recent[1], d.recent[0]
	}
	if d.recent[0].pieces == nil || d.recent[0].start != start {
		pieces, err = d.readWindow(start)
		d.recent[0] = window{start, pieces}
	}
	return d.recent[0].pieces, err
}

func (d *Decoder) readWindow(start int64) ([]piece, error) {
	var number [8]byte
	if err := d.delta.Fill(number[:], d.delta.Size()-8*(windows(d.size)-start/windowSize)); err != nil {
		return nil, err
	}
	at := int64(binary.BigEndian.Uint64(number[:]))
	if err := d.delta.Fill(number[:4], at); err != nil {
		return nil, err
	}
	length := binary.BigEndian.Uint32(number[:])
	if length > windowSize {
		return nil, ErrMalformed
	}
	steps := make([]byte, length)
	if err := d.delta.Fill(steps, at+4); err != nil {
		return nil, err
	}
	return parseSteps(steps, at+4+int64(length), uint64(min(windowSize, d.size-start)))
}

func parseSteps(steps []byte, literalsAt int64, size uint64) (pieces []piece, err error) {
	var end uint64
	var lastEnd int64
	add := func(length uint64, literal bool, source *int64) {
		if length > size-end {
			err = ErrMalformed
		} else if end += length; length > 0 {
			pieces = append(pieces, piece{int32(end), int32(length), literal, *source})
			*source += int64(length)
		}
	}
	for len(steps) > 0 && err == nil {
		literal, a := binary.Uvarint(steps)
		copied, b := binary.Uvarint(steps[max(a, 0):])
		distance, c := binary.Varint(steps[max(a, 0)+max(b, 0):])
		if min(a, b, c) <= 0 {
			return nil, ErrMalformed
		}
		steps, lastEnd = steps[a+b+c:], lastEnd+distance
		add(literal, true, &literalsAt)
		add(copied, false, &lastEnd)
	}
	if err != nil || end != size {
		return nil, ErrMalformed
	}
	return pieces, nil
}
