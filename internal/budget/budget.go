// Package budget shares out a fixed amount of memory among requests.
//
// When it runs out, the newest request is served first, since its client is the most
// likely to be still there, and room is made by cutting off those whose clients have stalled.
package budget

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// patience is how long a request waits for its share.
	patience = 20 * time.Second
	// A client has stalled if it takes longer than stallTime to move stride bytes.
	stallTime = 3 * time.Second
	stride    = 32 << 10
)

// ErrExhausted reports that a request did not get its share, or lost it.
var ErrExhausted = errors.New("the server has no memory to spare for this request")

// Budget is safe for concurrent use.
type Budget struct {
	total  int64
	scarce atomic.Bool

	mu      sync.Mutex
	free    int64
	holding map[*Share]bool
	// waiting has the newest last.
	waiting []*Share
}

// New returns a Budget of some bytes.
func New(bytes int64) *Budget {
	return &Budget{total: bytes, free: bytes, holding: make(map[*Share]bool)}
}

// Share is one request's part of a Budget.
type Share struct {
	budget    *Budget
	bytes     int64
	interrupt func()
	granted   chan struct{}
	cut       atomic.Bool

	// since is when it would have begun to wait for its client, had it done nothing else
	// during this stride. It is zero while it is not waiting.
	since  atomic.Int64
	waited time.Duration
	moved  int
}

// Take returns a share, which the caller must release. interrupt must make the request's
// waiting for its client fail, and must not block.
func (b *Budget) Take(ctx context.Context, bytes int64, interrupt func()) (*Share, error) {
	s := &Share{budget: b, bytes: min(bytes, b.total), interrupt: interrupt}
	b.mu.Lock()
	if s.bytes <= b.free {
		b.free, b.holding[s] = b.free-s.bytes, true
		b.scarce.Store(b.free < b.total/2)
		b.mu.Unlock()
		return s, nil
	}
	s.granted, b.waiting = make(chan struct{}), append(b.waiting, s)
	b.mu.Unlock()

	for deadline := time.Now().Add(patience); ctx.Err() == nil && time.Now().Before(deadline); {
		b.cutStalled()
		select {
		case <-s.granted:
			return s, nil
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
	s.Release()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, ErrExhausted
}

// cutStalled cuts off no more than it takes to serve those who wait.
func (b *Budget) cutStalled() {
	b.mu.Lock()
	defer b.mu.Unlock()
	lacking := -b.free
	for _, s := range b.waiting {
		lacking += s.bytes
	}
	for s := range b.holding {
		if s.cut.Load() {
			lacking -= s.bytes
		}
	}
	limit := time.Now().Add(-stallTime).UnixNano()
	for s := range b.holding {
		if since := s.since.Load(); lacking > 0 && since != 0 && since <= limit && !s.cut.Swap(true) {
			lacking -= s.bytes
			s.interrupt()
		}
	}
}

// Release gives the share back. It does nothing the second time, or on a nil Share.
func (s *Share) Release() {
	if s == nil {
		return
	}
	b := s.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.holding[s] {
		delete(b.holding, s)
		b.free += s.bytes
	} else if at := slices.Index(b.waiting, s); at >= 0 {
		b.waiting = slices.Delete(b.waiting, at, at+1)
	}
	for n := len(b.waiting) - 1; n >= 0 && b.waiting[n].bytes <= b.free; n-- {
		next := b.waiting[n]
		b.free, b.holding[next], b.waiting = b.free-next.bytes, true, slices.Delete(b.waiting, n, n+1)
		close(next.granted)
	}
}

// Cut reports whether the request was cut off.
func (s *Share) Cut() bool { return s != nil && s.cut.Load() }

// Step returns the most that one write should have. Progress shows only between writes,
// so they must be small once memory is getting scarce.
func (s *Share) Step() int {
	if s != nil && s.budget.scarce.Load() {
		return stride
	}
	return math.MaxInt
}

// Move reads from the client or writes to it. On a nil Share it only calls transfer.
func (s *Share) Move(p []byte, transfer func([]byte) (int, error)) (int, error) {
	if s == nil {
		return transfer(p)
	}
	if s.Cut() {
		return 0, ErrExhausted
	}
	began := time.Now().Add(-s.waited)
	s.since.Store(began.UnixNano())
	n, err := transfer(p)
	s.since.Store(0)
	if s.waited, s.moved = time.Since(began), s.moved+n; s.moved >= stride {
		s.waited, s.moved = 0, 0
	}
	return n, err
}
