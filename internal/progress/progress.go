// Package progress lets a long call say how far it is, to a client that asks meanwhile. The
// work reports through its context, and does nothing if nobody watches.
package progress

import (
	"context"
	"sync"
)

// Report is how far a call is within one of its phases.
type Report struct {
	// Phase is empty before the first one.
	Phase string `json:"phase"`
	Done  int64  `json:"done"`
	Total int64  `json:"total"`
}

// ID names a call. Its client chooses it.
type ID string

// Registry has the calls that are being watched. The zero value is ready for use.
type Registry struct {
	mu    sync.Mutex
	calls map[ID]*call
}

type call struct {
	mu     sync.Mutex
	report Report
}

type callKey struct{}

// Watch returns a context through which a call reports, until end is called.
func (r *Registry) Watch(ctx context.Context, id ID) (_ context.Context, end func()) {
	c := new(call)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.calls == nil {
		r.calls = make(map[ID]*call)
	}
	r.calls[id] = c
	return context.WithValue(ctx, callKey{}, c), func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.calls, id)
	}
}

// Report returns how far a call is. It is zero for one that is not running.
func (r *Registry) Report(id ID) (report Report) {
	r.mu.Lock()
	c := r.calls[id]
	r.mu.Unlock()
	c.with(func(now *Report) { report = *now })
	return report
}

func (c *call) with(fn func(*Report)) {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		fn(&c.report)
	}
}

func callOf(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return c
}

// Watched reports whether it is worth counting the work ahead.
func Watched(ctx context.Context) bool { return callOf(ctx) != nil }

// Begin starts a phase of some units of work.
func Begin(ctx context.Context, phase string, total int64) {
	callOf(ctx).with(func(r *Report) { *r = Report{Phase: phase, Total: total} })
}

// Advance counts units of the present phase as done. The total may have been an estimate, so it
// grows with them.
func Advance(ctx context.Context, units int64) {
	callOf(ctx).with(func(r *Report) {
		r.Done += units
		r.Total = max(r.Total, r.Done)
	})
}
