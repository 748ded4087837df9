package pebblekv

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"s3gateway/internal/kv"
)

// commitRecord lists the keys that one transaction wrote. Records form a list
// from old to new, and a running transaction points at the one that was newest
// when it began, so the garbage collector drops those that nobody needs.
type commitRecord struct {
	*commit
	number uint64
	next   atomic.Pointer[commitRecord]
}

// commit is apart from its record so that a long View can keep it without all later ones.
type commit struct {
	keys [][]byte
	// syncing is done when the commit is durable, or Store.failure says that it is not.
	syncing sync.WaitGroup
}

// settle ends the wait for a record. The log is ordered, so those before it are settled too.
func (s *Store) settle(record *commitRecord) {
	for last := s.settled.Load(); last.number < record.number && !s.settled.CompareAndSwap(last, record); {
		last = s.settled.Load()
	}
	record.syncing.Done()
}

// unsettled are commits that a read may have seen, and that a crash could still undo: Pebble
// shows a batch before its log is written. Waiting for those that touch what is read keeps
// the store linearizable across a crash, and delays no read of anything else.
type unsettled []*commit

// unsettledAfter takes the record that was settled before a read, and is called after it.
func unsettledAfter(settled *commitRecord) (u unsettled) {
	for r := settled.next.Load(); r != nil; r = r.next.Load() {
		u = append(u, r.commit)
	}
	return u
}

func (u unsettled) await(touches func(key []byte) bool) {
	for _, c := range u {
		if slices.ContainsFunc(c.keys, touches) {
			c.syncing.Wait()
		}
	}
}

func (u unsettled) awaitKey(key []byte) {
	u.await(func(written []byte) bool { return bytes.Equal(written, key) })
}

// settledReader reads a snapshot, and waits until what it reads is durable.
type settledReader struct {
	store    *Store
	snapshot reader
	pending  unsettled
}

func (r settledReader) Get(key []byte) ([]byte, bool, error) {
	r.pending.awaitKey(key)
	return r.snapshot.Get(key)
}

func (r settledReader) Range(lower, upper []byte) (kv.Cursor, error) {
	r.pending.await(func(key []byte) bool { return bytes.Compare(key, lower) >= 0 && bytes.Compare(key, upper) < 0 })
	c, err := r.snapshot.open(lower, upper)
	if err != nil {
		return nil, err
	}
	return &sweptCursor{cursor: c, store: r.store, lower: lower, upper: upper}, nil
}
