package blob

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"

	"s3gateway/internal/layout"
)

const (
	// sharedPackSize is the length at which a shared pack is closed, on all but small disks.
	sharedPackSize = 64 << 20
	// gatherSize is the buffer that joins small segments into one write.
	gatherSize = 256 << 10
	// concurrentUploads hides some of the latency of a back end that cannot append,
	// where each batch is a pack.
	concurrentUploads = 4
)

// sharedPack appends small segments with group commit. One writer at a time
// leads: it writes all that queued up behind the last sync, syncs once, and
// hands the lead on. There is no timer, so a lone writer never waits.
//
// Each Target has its own, so a pack never mixes formats, and migrating away
// from a format empties that format's packs.
type sharedPack struct {
	store *Store
	stream
	// size is the back end's sharedSize.
	size int64

	queueMu sync.Mutex
	queue   []*appendRequest
	leaders int

	openMu sync.Mutex
	open   *openPack
}

// stream is a series of shared packs. Compaction has its own, which is urgent.
type stream struct {
	Target
	urgent bool
}

type placement struct {
	pack   layout.Pack
	offset int64
	hold   *Hold
}

type appendRequest struct {
	data []byte
	// wake says true to take the lead, and false when the results are set.
	wake   chan bool
	placed placement
	err    error
}

func (s *Store) sharedPack(target stream) *sharedPack {
	s.sharedMu.Lock()
	defer s.sharedMu.Unlock()
	p, ok := s.shared[target]
	if !ok {
		p = &sharedPack{store: s, stream: target}
		if backend := s.backends[target.Backend]; backend != nil {
			p.size = backend.sharedSize()
		}
		s.shared[target] = p
	}
	return p
}

// Seal closes the open shared packs that pick chooses. The store holds a pack
// while it is open, so sealing is what lets its space be freed.
func (s *Store) Seal(pick func(layout.Pack) bool) (err error) {
	s.eachOpen(func(p *sharedPack) {
		if pick(p.open.pack) {
			err = errors.Join(err, p.seal())
		}
	})
	return err
}

// OpenPacks returns the shared packs that are being appended to.
func (s *Store) OpenPacks() (packs []layout.Pack) {
	s.eachOpen(func(p *sharedPack) { packs = append(packs, p.open.pack) })
	return packs
}

func (s *Store) eachOpen(fn func(*sharedPack)) {
	s.sharedMu.Lock()
	all := slices.Collect(maps.Values(s.shared))
	s.sharedMu.Unlock()
	for _, p := range all {
		p.openMu.Lock()
		if p.open != nil {
			fn(p)
		}
		p.openMu.Unlock()
	}
}

func (p *sharedPack) append(ctx context.Context, data []byte) (placement, error) {
	req := &appendRequest{data: data, wake: make(chan bool, 1)}
	p.queueMu.Lock()
	leads := p.leaders == 0 || p.size == 0 && p.leaders < concurrentUploads
	if leads {
		p.leaders++
	} else {
		p.queue = append(p.queue, req)
	}
	p.queueMu.Unlock()
	if leads || <-req.wake {
		// The leader works for others too, who have not been cancelled.
		p.lead(context.WithoutCancel(ctx), req)
	}
	return req.placed, req.err
}

// lead commits the caller's own request and the queue.
func (p *sharedPack) lead(ctx context.Context, own *appendRequest) {
	// Those who are ready to run get to join, which makes fewer syncs on a busy machine and delays nobody on an idle one.
	runtime.Gosched()
	p.queueMu.Lock()
	batch := append(p.queue, own) //nolint:gocritic // The queue is given up.
	p.queue = nil
	p.queueMu.Unlock()

	commit := p.commit
	if p.size == 0 {
		commit = p.upload
	}
	err := commit(ctx, batch)

	p.queueMu.Lock()
	if len(p.queue) == 0 {
		p.leaders--
	} else {
		p.queue[0].wake <- true
		p.queue = p.queue[1:]
	}
	p.queueMu.Unlock()
	for _, req := range batch {
		req.err = err
		req.wake <- false
	}
}

func (p *sharedPack) commit(ctx context.Context, batch []*appendRequest) (err error) {
	p.openMu.Lock()
	defer p.openMu.Unlock()
	if p.open == nil {
		if p.open, err = p.store.createPack(ctx, p.Backend, p.urgent); err != nil {
			return err
		}
	}
	if err := p.put(p.open, batch); err != nil {
		// The pack's tail is in doubt, and a second sync could succeed without
		// having saved it. What was synced before stays good.
		return errors.Join(err, p.seal())
	}
	if p.open.length >= p.size {
		_ = p.seal() // The batch is durable whatever closing reports.
	}
	return nil
}

func (p *sharedPack) upload(ctx context.Context, batch []*appendRequest) error {
	open, err := p.store.createPack(ctx, p.Backend, p.urgent)
	if err != nil {
		return err
	}
	defer open.close() //nolint:errcheck // As in commit.
	return p.put(open, batch)
}

// put makes a batch durable at the end of a pack.
func (p *sharedPack) put(open *openPack, batch []*appendRequest) error {
	offset := open.length
	if err := p.write(open, batch); err != nil {
		return err
	}
	if err := open.writer.sync(); err != nil {
		return err
	}
	for _, req := range batch {
		req.placed = placement{open.pack, offset, p.store.holds.take(writing, open.pack)}
		offset += int64(len(req.data))
	}
	return nil
}

func (p *sharedPack) write(open *openPack, batch []*appendRequest) error {
	if len(batch) == 1 {
		return open.write(batch[0].data)
	}
	buf := p.store.buffers.get(gatherSize)
	defer buf.free()
	gathered := buf.bytes[:0]
	for _, req := range batch {
		large := len(req.data) > gatherSize/4
		if len(gathered) > 0 && (large || len(gathered)+len(req.data) > gatherSize) {
			if err := open.write(gathered); err != nil {
				return err
			}
			gathered = gathered[:0]
		}
		if !large {
			gathered = append(gathered, req.data...)
		} else if err := open.write(req.data); err != nil {
			return err
		}
	}
	if len(gathered) == 0 {
		return nil
	}
	return open.write(gathered)
}

func (p *sharedPack) seal() error {
	open := p.open
	p.open = nil
	return open.close()
}
