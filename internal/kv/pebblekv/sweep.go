package pebblekv

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

const (
	// A scan that steps over fewer dead entries than leastWaste is not worth noting.
	leastWaste = 1 << 10
	// sweepAfter is as many steps as take about as long as a small compaction.
	sweepAfter = 1 << 18
	// largestSweep leaves wide ranges to Pebble, such as that of a backup's scan.
	largestSweep = 256 << 20
	// sweepRest keeps sweeps to a tenth of the time, also while a snapshot makes them useless.
	sweepRest = 9
)

// sweeper compacts a range once scans have wasted enough steps on its deleted keys. Pebble
// compacts for the sake of writes, and leaves recent tombstones where they are once those stop.
type sweeper struct {
	wasted  atomic.Int64
	busy    atomic.Bool
	running sync.WaitGroup
	// closing ends a sweep or the rest after it.
	closing context.Context //nolint:containedctx // It is a signal, and no call's context.
	close   context.CancelFunc
}

// sweptCursor tells the sweeper what it stepped over.
type sweptCursor struct {
	cursor
	store *Store
	// from is the first key sought.
	lower, upper, from []byte
}

func (c *sweptCursor) Seek(key []byte) bool {
	if c.from == nil {
		c.from = bytes.Clone(key)
	}
	return c.cursor.Seek(key)
}

func (c *sweptCursor) Close() error {
	steps := c.iter.Stats().ForwardStepCount
	waste, w := int64(steps[pebble.InternalIterCall]-2*steps[pebble.InterfaceCall]), &c.store.sweeper
	if waste >= leastWaste && w.wasted.Add(waste) >= sweepAfter && w.busy.CompareAndSwap(false, true) {
		from, to := bytes.Clone(slices.MaxFunc([][]byte{c.from, c.lower}, bytes.Compare)), bytes.Clone(c.upper)
		if c.iter.Valid() {
			to = append(bytes.Clone(c.Key()), 0)
		}
		w.running.Go(func() { c.store.sweep(from, to) })
	}
	return c.cursor.Close()
}

func (s *Store) sweep(from, to []byte) {
	w, began := &s.sweeper, time.Now()
	size, err := s.db.EstimateDiskUsage(from, to)
	if err == nil && size <= largestSweep && hasRoom(s.opts.FS, s.opts.Dir, 4*largestSweep) {
		err = s.compact(w.closing, from, to)
	}
	if err != nil && w.closing.Err() == nil {
		s.opts.Log.Debug("could not compact a range of the index", "error", err)
	}
	select {
	case <-time.After(sweepRest * time.Since(began)):
	case <-w.closing.Done():
	}
	w.wasted.Store(0)
	w.busy.Store(false)
}
