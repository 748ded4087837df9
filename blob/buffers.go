package blob

import (
	"math/bits"
	"sync"
)

const (
	smallestBufferShift = 12
	// bufferSlack lets a power of two plus its framing fit in that power's class.
	bufferSlack = 512
)

// bufferPool reuses buffers in size classes, so that a small object does not
// tie up the memory of a whole chunk.
type bufferPool struct{ classes [12]sync.Pool }

type buffer struct {
	bytes []byte
	home  *sync.Pool
}

func classOf(size int) int     { return bits.Len(uint(max(size-bufferSlack-1, 0)) >> smallestBufferShift) }
func roundedSize(size int) int { return 1<<(smallestBufferShift+classOf(size)) + bufferSlack }

// get returns a buffer of at least size bytes, with arbitrary content.
func (p *bufferPool) get(size int) *buffer {
	home := &p.classes[classOf(size)]
	if b, ok := home.Get().(*buffer); ok {
		return b
	}
	return &buffer{bytes: make([]byte, roundedSize(size)), home: home}
}

// free returns b, which may be nil, to its pool.
func (b *buffer) free() {
	if b != nil {
		b.home.Put(b)
	}
}
