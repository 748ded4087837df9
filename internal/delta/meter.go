package delta

import "slices"

// These describe how package blob reads at random. The engine's tests hold the two together.
const (
	smallChunk   = 256 << 10
	largeChunk   = 4 << 20
	cachedChunks = 4
	// chunkOverhead is more than any format adds to a chunk.
	chunkOverhead = 64
)

// meter is a Source that works out what its reads cost in the format that suits them least.
// So a migration, a rollback or a repair cannot raise the cost past what was measured.
type meter struct {
	Source
	caches [2]chunkCache
	// delivered counts the bytes asked for. Steps that are parsed again and again cost
	// time even if their chunk is cached.
	delivered int64
}

// newMeter takes the offsets at which the source's second and later segments begin.
func newMeter(source Source, seams []int64) *meter {
	m := &meter{Source: source}
	for i, chunk := range [...]int64{smallChunk, largeChunk} {
		m.caches[i] = chunkCache{
			size: source.Size(), chunk: chunk, seams: seams,
			unaligned: slices.ContainsFunc(seams, func(seam int64) bool { return seam%chunk != 0 }),
		}
	}
	return m
}

func (m *meter) Fill(p []byte, offset int64) error {
	if offset < 0 || offset > m.Size()-int64(len(p)) {
		return ErrMalformed
	}
	if len(p) == 0 {
		return nil
	}
	m.delivered += int64(len(p))
	for i := range m.caches {
		c := &m.caches[i]
		for start := offset - offset%c.chunk; start < offset+int64(len(p)); start += c.chunk {
			c.use(start)
		}
	}
	return m.Source.Fill(p, offset)
}

func (m *meter) cost() Cost {
	small, large := &m.caches[0], &m.caches[1]
	return Cost{Bytes: max(small.cost.Bytes, large.cost.Bytes, m.delivered), Requests: max(small.cost.Requests, large.cost.Requests)}
}

// takeLoads returns how many chunks were loaded since it was last called.
func (m *meter) takeLoads() (loads int) {
	for i := range m.caches {
		loads = max(loads, m.caches[i].loads)
		m.caches[i].loads = 0
	}
	return loads
}

// chunkCache follows which chunks of one size a reader has in memory.
type chunkCache struct {
	size, chunk int64
	seams       []int64
	// unaligned says that the segments' chunks do not begin where the cached ones do.
	unaligned bool

	// cached has the starts of the chunks, the most recently used first. Until reading has
	// turned back, only one is kept.
	cached     []int64
	turnedBack bool
	// next is where the open request goes on, or zero if there is none.
	next  int64
	cost  Cost
	loads int
}

func (c *chunkCache) use(start int64) {
	at := slices.Index(c.cached, start)
	if at == 0 {
		return
	}
	if at > 0 {
		c.cached = slices.Insert(slices.Delete(c.cached, at, at+1), 0, start)
		return
	}
	if !c.turnedBack {
		c.cached, c.turnedBack = c.cached[:0], start < c.next
	}
	c.cached = slices.Insert(c.cached[:min(len(c.cached), cachedChunks-1)], 0, start)
	c.load(start)
}

func (c *chunkCache) load(start int64) {
	end := min(start+c.chunk, c.size)
	switch {
	case start == 0:
		c.cost.Requests++
	case start != c.next:
		// One request finds the chunk in the segment's table, and one reads on from there.
		c.cost.Requests += 2
	}
	if c.unaligned && (start == 0 || start != c.next) {
		c.cost.Bytes += c.chunk + chunkOverhead
	}
	seamsBefore, _ := slices.BinarySearch(c.seams, start)
	seamsUpToEnd, _ := slices.BinarySearch(c.seams, end)
	c.cost.Requests += int64(seamsUpToEnd - seamsBefore)
	c.cost.Bytes += end - start + chunkOverhead
	c.next = start + c.chunk
	c.loads++
}
