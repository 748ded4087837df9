package delta

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/bits"
)

const (
	// A match is found through a hash of probeSize bytes, taken every so often in
	// the base and everywhere in the content, so an insertion hides nothing.
	probeSize = 24
	// maxProbes bounds the index to 16 MiB. A larger base is probed more sparsely.
	maxProbes = 1 << 20

	// A match within nearby of where the base is being read is in a chunk that is at hand. One
	// further away costs the encoder and every reader a chunk, and must be a longMatch.
	nearby    = smallChunk / 2
	longMatch = 2 << 10
)

// Encoder is a reader of the delta that turns a base into some content.
type Encoder struct {
	base    *meter
	content io.Reader
	// left is the content that is yet to be read, and room the delta's allowance.
	left, room int64

	stride int64
	// index has, by a probe's hash, 32 more bits of that and the probe's number plus one.
	index []uint64
	// shift is the distance from content to base of the last copy. Where the base
	// repeats itself, going on from there is better than what the index has.
	shift, position int64
	// mainShift is the shift of the last long or distant copy, which short ones do not move.
	mainShift int64
	// mostRead bounds the bytes that are read of the base.
	mostRead int64

	window, scratch []byte
	table           []byte
	written         int64
	ready           bytes.Buffer
}

// NewEncoder indexes the base. The Encoder fails with ErrTooLarge past limit bytes, and with
// ErrTooCostly once it has read the base many times over.
func NewEncoder(base Source, content io.Reader, size, limit int64) (*Encoder, error) {
	e := &Encoder{
		base: newMeter(base, nil), content: content, left: size, room: limit, stride: max(probeSize, base.Size()/maxProbes+1),
		window: make([]byte, min(size, windowSize)), scratch: make([]byte, 16<<10),
	}
	// It compares what it copies, and may turn back, so it reads more than a reader will.
	e.mostRead = 2 * (base.Size() + maxReadFactor*size)
	e.index = make([]uint64, 2<<bits.Len64(uint64(base.Size()/e.stride)))
	probe := e.scratch[:probeSize]
	for n := int64(0); n*e.stride+probeSize <= base.Size(); n++ {
		if err := base.Fill(probe, n*e.stride); err != nil {
			return nil, err
		}
		if slot, tag := e.slot(probe); *slot == 0 {
			*slot = tag<<32 | uint64(n+1)
		}
	}
	return e, nil
}

func (e *Encoder) slot(p []byte) (slot *uint64, tag uint64) {
	word := binary.LittleEndian.Uint64
	high, low := bits.Mul64(word(p)^0xa0761d6478bd642f, word(p[8:])^0xe7037ed1a0b428db)
	high, low = bits.Mul64(high^low, word(p[16:])^0x8ebc6af09c88c6e3)
	hash := high ^ low
	return &e.index[hash&uint64(len(e.index)-1)], hash >> 32
}

func (e *Encoder) Read(p []byte) (int, error) {
	if e.ready.Len() == 0 && e.left > 0 {
		if err := e.encodeWindow(); err != nil {
			return 0, err
		}
	}
	return e.ready.Read(p)
}

func (e *Encoder) encodeWindow() error {
	window := e.window[:min(e.left, windowSize)]
	if _, err := io.ReadFull(e.content, window); err != nil {
		return err
	}
	var steps, literals []byte
	var lastEnd int64
	for done := 0; done < len(window); {
		m, err := e.nextMatch(window, done)
		if err != nil {
			return err
		}
		steps = binary.AppendUvarint(binary.AppendUvarint(steps, uint64(m.start-done)), uint64(m.end-m.start))
		steps, literals = binary.AppendVarint(steps, m.source-lastEnd), append(literals, window[done:m.start]...)
		done, lastEnd = m.end, m.source+int64(m.end-m.start)
	}
	e.table = binary.BigEndian.AppendUint64(e.table, uint64(e.written))
	e.ready.Write(binary.BigEndian.AppendUint32(nil, uint32(len(steps))))
	e.ready.Write(steps)
	e.ready.Write(literals)
	if e.left, e.position = e.left-int64(len(window)), e.position+int64(len(window)); e.left == 0 {
		e.ready.Write(e.table)
	}
	if e.written += int64(e.ready.Len()); e.written > e.room {
		return ErrTooLarge
	}
	return nil
}

// match says that a window's bytes from start to end are at source in the base.
type match struct {
	start, end int
	source     int64
}

// nextMatch returns the first match from done on, or an empty one at the end.
func (e *Encoder) nextMatch(window []byte, done int) (match, error) {
	lookFarFrom := done
	for at := done; at+probeSize <= len(window); at++ {
		slot, tag := e.slot(window[at:])
		indexed := *slot != 0 && *slot>>32 == tag
		if !indexed && at != 0 {
			continue
		}
		if e.base.cost().Bytes > e.mostRead {
			return match{}, ErrTooCostly
		}
		best, err := e.extend(window, done, at, e.position+int64(at)+e.shift)
		if err != nil {
			return best, err
		}
		source := e.probeOffset(*slot)
		worthReading := indexed && best.end-best.start < len(e.scratch)
		if worthReading && e.isFar(at, source) {
			worthReading = false
			if at >= lookFarFrom {
				worthReading, lookFarFrom = e.looksLong(window[at:], source), at+int(e.stride)
			}
		}
		if worthReading {
			other, err := e.extend(window, done, at, source)
			if err != nil {
				return other, err
			}
			if other.end-other.start > best.end-best.start {
				best = other
			}
		}
		if best.end-best.start >= probeSize {
			e.shift = best.source - e.position - int64(best.start)
			if best.end-best.start >= longMatch || e.isFar(best.start, best.source) {
				e.mainShift = e.shift
			}
			return best, nil
		}
	}
	return match{start: len(window), end: len(window)}, nil
}

// probeOffset returns where in the base the probe of an entry of the index is.
func (e *Encoder) probeOffset(entry uint64) int64 { return int64(uint32(entry)-1) * e.stride }

// isFar reports whether copying from source to a place in the window may load another chunk.
func (e *Encoder) isFar(at int, source int64) bool {
	if e.base.Size() <= cachedChunks*smallChunk {
		return false
	}
	distance := source - (e.position + int64(at) + e.mainShift)
	return distance < -nearby || distance > nearby
}

// looksLong reports whether content that begins like the base at source still follows that
// part of it after a longMatch, edits or not. It asks the index, and reads nothing.
func (e *Encoder) looksLong(content []byte, source int64) bool {
	// A few probes are tried, since some have lost their slot to another.
	end := longMatch + 8*e.stride
	for at := int64(longMatch); at < end && at+probeSize <= int64(len(content)); at++ {
		slot, tag := e.slot(content[at:])
		if *slot == 0 || *slot>>32 != tag {
			continue
		}
		ahead := e.probeOffset(*slot) - source
		if ahead > at/2 && ahead < 2*at {
			return true
		}
	}
	return false
}

// extend grows an empty match both ways, but not back past done.
func (e *Encoder) extend(window []byte, done, at int, source int64) (match, error) {
	m := match{at, at, source}
	if source < 0 || source > e.base.Size() {
		return m, nil
	}
	for step, more := int64(64), true; more; step = min(2*step, int64(len(e.scratch))) {
		from := m.source + int64(m.end-m.start)
		ahead := e.scratch[:min(step, int64(len(window)-m.end), e.base.Size()-from)]
		if err := e.base.Fill(ahead, from); err != nil {
			return m, err
		}
		same := len(ahead)
		if !bytes.Equal(ahead, window[m.end:m.end+same]) {
			for same = 0; ahead[same] == window[m.end+same]; {
				same++
			}
		}
		m.end, more = m.end+same, int64(same) == step
	}
	for step, more := int64(64), true; more; step = min(2*step, int64(len(e.scratch))) {
		behind := e.scratch[:min(step, int64(m.start-done), m.source)]
		if err := e.base.Fill(behind, m.source-int64(len(behind))); err != nil {
			return m, err
		}
		same := 0
		for same < len(behind) && behind[len(behind)-1-same] == window[m.start-1-same] {
			same++
		}
		m.start, m.source, more = m.start-same, m.source-int64(same), int64(same) == step
	}
	return m, nil
}
