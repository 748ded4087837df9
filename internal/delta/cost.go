package delta

import "context"

const (
	// maxReadFactor is how many times its own size a version may cost to read.
	maxReadFactor = 4
	// readStep is how much content a GET puts together at a time.
	readStep = 256 << 10
	// maxLoadsPerStep bounds the chunks that one step may load of any one layout. Without it, a
	// short range of a large version could cost what all of the version is allowed.
	maxLoadsPerStep = 16
)

// Cost is what reading some content takes from the back ends.
type Cost struct {
	// Bytes counts whole chunks, uncompressed.
	Bytes    int64
	Requests int64
}

func (c Cost) within(budget Cost) bool {
	return c.Bytes <= budget.Bytes && c.Requests <= budget.Requests
}

// Chain is content that is stored as deltas on top of a whole base.
type Chain struct {
	// Links begins with the content's own delta. Each is based on the next, and the last on the base.
	Links []Link
	// BaseSegments has the sizes of the base's segments. Its bytes are not needed.
	BaseSegments []int64
}

// Link is a delta, and the size of the content that it rebuilds.
type Link struct {
	Delta Source
	Size  int64
}

// Budget returns the most that reading all of the content may cost: maxReadFactor times its
// bytes, that many requests for each small chunk of it, and one more request for each delta.
func (c Chain) Budget() Cost {
	size := c.Links[0].Size
	chunks := (size + smallChunk - 1) / smallChunk
	return Cost{Bytes: maxReadFactor * size, Requests: maxReadFactor*chunks + int64(len(c.Links))}
}

// Check returns ErrTooCostly unless the chain is within its Budget. For most small content the
// sizes alone prove that it is, and nothing is read.
func (c Chain) Check(ctx context.Context) error {
	budget := c.Budget()
	bound, known := c.boundBySizes()
	if known && bound.within(budget) {
		return nil
	}
	_, err := c.Measure(ctx, budget)
	return err
}

// boundBySizes bounds the cost whatever the deltas say, if the base fits a reader's cache and
// each delta is one chunk and one window.
func (c Chain) boundBySizes() (bound Cost, known bool) {
	base := c.BaseSegments[0]
	if len(c.BaseSegments) > 1 || base > cachedChunks*smallChunk {
		return Cost{}, false
	}
	// A chunk is loaded at most twice, with two requests: before and after reading turns back.
	chunks := (base + smallChunk - 1) / smallChunk
	bound = Cost{Bytes: 2*(base+chunks*chunkOverhead) + c.Links[0].Size, Requests: 4 * chunks}
	for _, link := range c.Links {
		if link.Size > windowSize || link.Delta.Size() > smallChunk {
			return Cost{}, false
		}
		bound.Bytes += link.Delta.Size() + chunkOverhead
		bound.Requests++
	}
	return bound, true
}

// Measure returns what reading all of the content costs at most, in whichever formats its
// layouts are or come to be. It reads the deltas and not the base. It stops with ErrTooCostly as
// soon as the cost passes the budget, or some short range proves too costly.
func (c Chain) Measure(ctx context.Context, budget Cost) (Cost, error) {
	content, meters := c.metered()
	buffer := make([]byte, min(readStep, content.Size()))
	var total Cost
	for offset := int64(0); offset < content.Size(); offset += readStep {
		if err := ctx.Err(); err != nil {
			return total, err
		}
		if err := content.Fill(buffer[:min(readStep, content.Size()-offset)], offset); err != nil {
			return total, err
		}
		total = Cost{}
		mostLoads := 0
		for _, m := range meters {
			cost := m.cost()
			total.Bytes += cost.Bytes
			total.Requests += cost.Requests
			mostLoads = max(mostLoads, m.takeLoads())
		}
		if !total.within(budget) || mostLoads > maxLoadsPerStep {
			return total, ErrTooCostly
		}
	}
	return total, nil
}

// metered returns the chain's decoder, with a meter on each layout.
func (c Chain) metered() (Source, []*meter) {
	var size int64
	var ends []int64
	for _, segment := range c.BaseSegments {
		size += segment
		ends = append(ends, size)
	}
	meters := []*meter{newMeter(unread(size), ends[:len(ends)-1])}
	var content Source = meters[0]
	for i := len(c.Links) - 1; i >= 0; i-- {
		m := newMeter(c.Links[i].Delta, nil)
		meters = append(meters, m)
		content = NewDecoder(m, content, c.Links[i].Size)
	}
	return content, meters
}

// unread is a Source of a size whose bytes do not matter.
type unread int64

func (u unread) Size() int64            { return int64(u) }
func (unread) Fill([]byte, int64) error { return nil }
