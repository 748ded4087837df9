package pebblekv

import (
	"cmp"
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
		t := &tx{store: s, batch: s.db.NewBatch(), points: make(map[uint64]struct{}), written: make([][]byte, 0, fewWrites), additions: make([]addition, 0, 4)}
		last, applied, err := s.attempt(t, fn, attempt >= optimisticAttempts)
		if applied {
			err = s.awaitSync(t.batch, last)
		} else if last != nil {
			// A refusal, or a success that wrote nothing, may rest on a commit that is not durable yet.
			last.syncing.Wait()
			err = cmp.Or(s.failed(), err)
		}
		if closeErr := t.batch.Close(); err == nil {
			return closeErr
		}
		if !errors.Is(err, errConflict) {
			return err
		}
	}
}

// attempt runs fn once. Unless that meets a conflict, it returns the last commit that the outcome
// rests on, and reports whether that commit is its own.
func (s *Store) attempt(t *tx, fn func(kv.Tx) error, alone bool) (last *commitRecord, applied bool, err error) {
	if alone {
		s.commitMu.Lock()
		defer s.commitMu.Unlock()
	}
	t.began = s.newest.Load()
	if err = fn(t); err == nil {
		err = t.flushAll()
	}
	if !alone {
		s.commitMu.Lock()
		defer s.commitMu.Unlock()
	}
	// An error is validated too: it may stem from reads of two different states.
	if t.stale() {
		return nil, false, errConflict
	}
	if err == nil && len(t.written) > 0 {
		err = s.apply(t)
		applied = err == nil
	}
	return s.newest.Load(), applied, err
}

// apply makes t's writes visible. The caller holds commitMu.
func (s *Store) apply(t *tx) error {
	if err := s.failed(); err != nil {
		return err
	}
	if err := s.sequence.cover(t.batch); err != nil {
		return err
	}
	s.hot.drop(t.written)
	if log := s.log.Load(); log != nil {
		log.add(entryBatch, t.batch.Repr())
	}
	previous := s.newest.Load()
	record := &commitRecord{commit: &commit{keys: t.written}, number: previous.number + 1}
	record.syncing.Add(1)
	// It is linked before the batch is visible, so a read that sees the batch finds it. It is the
	// newest only afterwards, so a transaction that begins from it has seen the batch.
	previous.next.Store(record)
	defer s.newest.Store(record)
	// Pebble panics with its locks held if it cannot start a new log. net/http would recover from that.
	defer func() {
		if cause := recover(); cause != nil {
			logger{s.opts.Log}.Fatalf("the index's log cannot be written: %v", cause)
		}
	}()
	if err := s.db.ApplyNoSyncWait(t.batch, pebble.Sync); err != nil {
		defer record.syncing.Done()
		return s.fail(err)
	}
	return nil
}

func (s *Store) awaitSync(batch *pebble.Batch, record *commitRecord) error {
	defer s.settle(record)
	if err := batch.SyncWait(); err != nil {
		return s.fail(err)
	}
	return nil
}

// damaged stops writes too: no new checkpoint can be made, so a recovery would lose them.
func (s *Store) damaged(info pebble.DataCorruptionInfo) {
	if s.failed() == nil {
		s.opts.Log.Error("the index is damaged and takes no more writes: stop the server, move the index away and run `gateway recover`",
			"file", info.Path, "error", info.Details.Error())
		_ = s.fail(fmt.Errorf("%s is damaged", info.Path))
	}
}

func (s *Store) failed() error {
	if failure := s.failure.Load(); failure != nil {
		return *failure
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
