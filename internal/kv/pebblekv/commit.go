package pebblekv

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"s3gateway/internal/kv"
)

// optimisticAttempts is how often a transaction may lose to others before it
// runs with the commit lock held, where it cannot lose. So nobody starves.
const optimisticAttempts = 3

var errConflict = errors.New("transaction conflict")

// Update implements kv.Store.
func (s *Store) Update(ctx context.Context, fn func(kv.Tx) error) error {
	if err := s.users.Enter(ctx); err != nil {
		return err
	}
	defer s.users.Leave()
	for attempt := 0; ; attempt++ {
		batch := s.db.NewIndexedBatch()
		applied, err := s.attempt(batch, fn, attempt >= optimisticAttempts)
		if applied {
			err = s.awaitSync(batch)
		}
		if closeErr := batch.Close(); err == nil {
			return closeErr
		}
		if !errors.Is(err, errConflict) {
			return err
		}
	}
}

// attempt runs fn once, and reports whether it left a sync to wait for.
func (s *Store) attempt(batch *pebble.Batch, fn func(kv.Tx) error, alone bool) (applied bool, err error) {
	if alone {
		s.commitMu.Lock()
		defer s.commitMu.Unlock()
	}
	t := &tx{store: s, batch: batch, began: s.newest.Load(), points: make(map[uint64]struct{}), written: make([][]byte, 0, 16)}
	if err = fn(t); err == nil {
		err = t.flushAll()
	}
	if !alone {
		s.commitMu.Lock()
		defer s.commitMu.Unlock()
	}
	// An error is validated too: it may stem from reads of two different states.
	if t.stale() {
		return false, errConflict
	}
	if err != nil {
		return false, err
	}
	return s.apply(t)
}

// apply makes t's writes visible. The caller holds commitMu.
func (s *Store) apply(t *tx) (applied bool, err error) {
	// Read first: awaitSync records a failure before it lowers this count.
	othersSynced := s.unsynced.Load() == 0
	if failure := s.failure.Load(); failure != nil {
		return false, *failure
	}
	switch {
	case len(t.written) > 0:
		err = s.sequence.cover(t.batch)
	case othersSynced:
		return false, nil
	default:
		// What t read may be visible but not durable. An empty log record is
		// synced after all that came before it.
		err = t.batch.LogData(nil, nil)
	}
	if err != nil {
		return false, err
	}
	s.hot.drop(t.written)
	if log := s.log.Load(); log != nil && len(t.written) > 0 {
		log.add(entryBatch, t.batch.Repr())
	}
	if err := s.db.ApplyNoSyncWait(t.batch, pebble.Sync); err != nil {
		return false, s.fail(err)
	}
	s.unsynced.Add(1)
	// Published after the batch is visible, so a transaction that begins from
	// this record has certainly seen its writes.
	record := &commitRecord{keys: t.written}
	s.newest.Load().next = record
	s.newest.Store(record)
	return true, nil
}

func (s *Store) awaitSync(batch *pebble.Batch) error {
	defer s.unsynced.Add(-1)
	if err := batch.SyncWait(); err != nil {
		return s.fail(err)
	}
	return nil
}

// fail stops all further writes. After a failed sync the kernel may have
// dropped the dirty pages, so a second sync could succeed and prove nothing.
func (s *Store) fail(cause error) error {
	err := fmt.Errorf("%w: %w", kv.ErrFailed, cause)
	s.failure.CompareAndSwap(nil, &err)
	return err
}
