package pebblekv

import (
	"bytes"
	"context"
	"strings"
	"sync"
)

// maxHot bounds the hot values, which start over when there are more.
const maxHot = 4096

// hotValues keeps the values that nearly every request reads, and that rarely change. A
// commit drops its keys before it is visible, and values come in only between commits, so
// none is ever stale.
type hotValues struct {
	// spaces has the first bytes of their keys.
	spaces string

	mu     sync.RWMutex
	values map[string][]byte
}

func (h *hotValues) covers(key []byte) bool {
	return len(key) > 0 && strings.IndexByte(h.spaces, key[0]) >= 0
}

// drop needs Store.commitMu.
func (h *hotValues) drop(keys [][]byte) {
	for _, key := range keys {
		if h.covers(key) {
			h.mu.Lock()
			delete(h.values, string(key))
			h.mu.Unlock()
		}
	}
}

// Get implements kv.Store.
func (s *Store) Get(ctx context.Context, key []byte) ([]byte, bool, error) {
	if err := s.users.Enter(ctx); err != nil {
		return nil, false, err
	}
	defer s.users.Leave()
	settled := s.settled.Load()
	value, found, err := s.get(key)
	unsettledAfter(settled).awaitKey(key)
	return value, found, err
}

func (s *Store) get(key []byte) (value []byte, found bool, err error) {
	h := &s.hot
	if !h.covers(key) {
		return reader{s.db}.Get(key)
	}
	h.mu.RLock()
	value, found = h.values[string(key)]
	h.mu.RUnlock()
	if found {
		return bytes.Clone(value), true, nil
	}
	// The caller may be the transaction that has the lock.
	if !s.commitMu.TryLock() {
		return reader{s.db}.Get(key)
	}
	defer s.commitMu.Unlock()
	if value, found, err = (reader{s.db}).Get(key); found {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.values == nil || len(h.values) >= maxHot {
			h.values = make(map[string][]byte)
		}
		h.values[string(key)] = bytes.Clone(value)
	}
	return value, found, err
}
