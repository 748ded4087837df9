package kv

import (
	"context"
	"sync"
)

// Users counts the calls that are running on a store, so that Close can wait for them.
type Users struct {
	mu      sync.RWMutex
	closed  bool
	running sync.WaitGroup
}

// Enter registers a call, which must Leave unless this fails.
func (u *Users) Enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	u.mu.RLock()
	defer u.mu.RUnlock()
	if u.closed {
		return ErrClosed
	}
	u.running.Add(1)
	return nil
}

// Leave ends a call.
func (u *Users) Leave() { u.running.Done() }

// Drain refuses new calls and waits for the others. The second time it returns ErrClosed.
func (u *Users) Drain() error {
	u.mu.Lock()
	wasClosed := u.closed
	u.closed = true
	u.mu.Unlock()
	if wasClosed {
		return ErrClosed
	}
	u.running.Wait()
	return nil
}
