// Package kv is the transactional, ordered key-value interface that the index
// is written against. Every engine must pass the suite in kvtest.
package kv

import (
	"context"
	"errors"
)

var (
	// ErrClosed reports the use of a store after Close.
	ErrClosed = errors.New("the index is closed")
	// ErrFailed reports that the store could not make a write durable. That
	// write may or may not survive a restart, and no later one is accepted.
	ErrFailed = errors.New("the index can no longer be written")
	// ErrUnavailable reports that the store cannot be used for now. An Update that
	// returns it may have committed, or may still do so.
	ErrUnavailable = errors.New("the index is not available")
)

// Store is an ordered key-value store with serializable transactions.
type Store interface {
	// View runs fn on a consistent snapshot, taken no later than its first read.
	// All that it reads is durable, unless the store has failed.
	View(ctx context.Context, fn func(Reader) error) error

	// Get is a View that reads one key, and costs less.
	Get(ctx context.Context, key []byte) (value []byte, found bool, err error)

	// Update runs fn as one serializable transaction, and discards its writes
	// if it returns an error. fn may run several times, and a run that is
	// discarded may have seen an inconsistent state, so it must have no side
	// effects. When Update returns nil, all that fn wrote and all that it read
	// is durable, even if it wrote nothing. When it returns fn's error, all that fn read is.
	Update(ctx context.Context, fn func(Tx) error) error

	// Sequence returns a positive number that is greater than any returned
	// before the call. After a crash, only numbers that were drawn after the
	// last durable write can be returned again.
	Sequence(ctx context.Context) (uint64, error)

	// Skip makes all later numbers of the sequence greater than n, durably.
	Skip(ctx context.Context, n uint64) error

	// Compact gives back the space of deleted and overwritten keys.
	Compact(ctx context.Context) error

	// Close waits for running transactions and releases the store.
	Close() error
}

// Reader reads keys. Keys that begin with a zero byte belong to the engine.
type Reader interface {
	// Get returns a value that the caller owns.
	Get(key []byte) (value []byte, found bool, err error)
	// Range opens a cursor on the keys from lower up to, not including, upper.
	// The caller must not change either slice.
	Range(lower, upper []byte) (Cursor, error)
}

// Tx is a transaction. It reads its own writes. The caller must not change a
// key after passing it in, but may reuse a value.
type Tx interface {
	Reader
	Set(key, value []byte) error
	Delete(key []byte) error
	// Add adds delta to the Counters at key without reading them, so
	// transactions that add to the same key do not conflict. A key that has been
	// added to must be deleted before it is Set.
	Add(key []byte, delta Counters) error
}

// Cursor walks a range in key order. It starts unpositioned.
type Cursor interface {
	// Seek moves to the first key of the range at or after key.
	Seek(key []byte) bool
	Next() bool
	// Key and Value are valid until the cursor moves.
	Key() []byte
	Value() ([]byte, error)
	// Close returns the error, if any, that made Seek or Next report false.
	Close() error
}

// PrefixEnd returns the least key that is greater than every key with the
// prefix, which must contain a byte other than 0xff.
func PrefixEnd(prefix []byte) []byte {
	n := len(prefix)
	for prefix[n-1] == 0xff {
		n--
	}
	end := append([]byte(nil), prefix[:n]...)
	end[n-1]++
	return end
}
