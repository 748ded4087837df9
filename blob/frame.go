package blob

import (
	"encoding/binary"
	"fmt"

	"github.com/zeebo/xxh3"

	"s3gateway/internal/layout"
)

const (
	segmentMagic      = "GWS1"
	segmentHeaderSize = 41
	frameHeaderSize   = 12
	tableEntrySize    = 8

	flagCompressed = 1 << 31
	flagLast       = 1 << 30
	lengthMask     = 1<<28 - 1
)

// Origin says whose bytes a segment holds. It is written into the pack, so
// that a pack can be understood without the index.
type Origin struct {
	Blob   layout.BlobID
	Layout layout.ID
	// Position orders a layout's segments. For an uploaded part it is the part
	// number.
	Position uint32
}

type segmentHeader struct {
	Origin
	format layout.Format
	seed   uint64
	// key repeats what the index has, so that a pack and the master key suffice.
	key layout.Sealed
}

func (h segmentHeader) appendTo(out []byte) []byte {
	start := len(out)
	out = append(out, segmentMagic...)
	out = append(out, byte(h.format))
	out = binary.BigEndian.AppendUint64(out, uint64(h.Blob))
	out = binary.BigEndian.AppendUint64(out, uint64(h.Layout))
	out = binary.BigEndian.AppendUint32(out, h.Position)
	out = binary.BigEndian.AppendUint64(out, h.seed)
	if h.format.Encrypts() {
		out = append(append(out, h.key.Master[:]...), h.key.Box...)
	}
	return binary.BigEndian.AppendUint64(out, xxh3.Hash(out[start:]))
}

// parseSegmentHeader takes as many bytes as the header's format calls for.
func parseSegmentHeader(in []byte) (segmentHeader, error) {
	const keyAt = segmentHeaderSize - 8
	sumAt := len(in) - 8
	if string(in[:4]) != segmentMagic || xxh3.Hash(in[:sumAt]) != binary.BigEndian.Uint64(in[sumAt:]) {
		return segmentHeader{}, fmt.Errorf("%w: bad segment header", ErrDamaged)
	}
	var key layout.Sealed
	if sumAt > keyAt {
		key = layout.Sealed{Master: layout.KeyID(in[keyAt:]), Box: string(in[keyAt+len(key.Master) : sumAt])}
	}
	return segmentHeader{
		key:    key,
		format: layout.Format(in[4]),
		Origin: Origin{
			Blob:     layout.BlobID(binary.BigEndian.Uint64(in[5:])),
			Layout:   layout.ID(binary.BigEndian.Uint64(in[13:])),
			Position: binary.BigEndian.Uint32(in[21:]),
		},
		seed: binary.BigEndian.Uint64(in[25:]),
	}, nil
}

// frame is one stored chunk: a checksum, flags with a length, and a payload.
type frame []byte

func (f frame) word() uint32     { return binary.BigEndian.Uint32(f[8:]) }
func (f frame) compressed() bool { return f.word()&flagCompressed != 0 }
func (f frame) last() bool       { return f.word()&flagLast != 0 }
func (f frame) payload() []byte  { return f[frameHeaderSize:] }

// length returns the length of the whole frame, and needs only its header.
func (f frame) length() int { return frameHeaderSize + int(f.word()&lengthMask) }

// sum depends on the chunk's index, so that chunks cannot swap places.
func (f frame) sum(seed uint64, index int64) uint64 {
	return xxh3.HashSeed(f[8:], seed+uint64(index))
}

// finish fills in the header of a frame whose payload is in place.
func (f frame) finish(flags uint32, seed uint64, index int64) {
	binary.BigEndian.PutUint32(f[8:], flags|uint32(len(f.payload())))
	binary.BigEndian.PutUint64(f, f.sum(seed, index))
}

func (f frame) intact(seed uint64, index int64) bool {
	return binary.BigEndian.Uint64(f) == f.sum(seed, index)
}

// geometry is what a format fixes about the sizes in a segment.
type geometry struct {
	// chunk is the content length of every chunk but the last.
	chunk int64
	// overhead is how much longer than its content a frame can be.
	overhead int64
	header   int64
}

func geometryOf(format layout.Format) geometry {
	g := geometry{chunk: 256 << 10, overhead: frameHeaderSize, header: segmentHeaderSize}
	if format.Encrypts() {
		g.overhead += tagSize
		g.header += int64(len(layout.KeyID{})) + sealedKeySize
	}
	if format == layout.Archive {
		g.chunk = 4 << 20
	}
	return g
}

// chunks returns the number of chunks for a size. Empty content has one.
func (g geometry) chunks(size int64) int64 { return max(1, (size+g.chunk-1)/g.chunk) }

// longest returns the most bytes that a segment of a size can take.
func (g geometry) longest(size int64) int64 {
	return g.header + size + g.chunks(size)*(g.overhead+tableEntrySize)
}
