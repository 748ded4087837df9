package meta

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"s3gateway/internal/kv"
)

// WriteGuard is asked at the end of each transaction that has changed something. It may add to
// the transaction, refuse it with an error, or have it dropped without one.
type WriteGuard func(context.Context, *Tx) (commit bool, err error)

// errDropped ends a transaction that succeeds without being committed.
var errDropped = errors.New("the transaction is dropped")

// SetWriteGuard puts a guard before all later transactions, or with nil removes it. Under a
// guard, a transaction that leaves every record as it was writes nothing.
func (x *Index) SetWriteGuard(guard WriteGuard) {
	if guard == nil {
		x.guard.Store(nil)
		return
	}
	x.guard.Store(&guard)
}

func (guard WriteGuard) run(ctx context.Context, tx *Tx, fn func(*Tx) error) error {
	watched := &watchedTx{Tx: tx.writes, before: make(map[string]storedValue), added: make(map[string]kv.Counters)}
	tx.writes = watched
	if err := fn(tx); err != nil {
		return err
	}
	commit, err := watched.changed()
	if err == nil && commit {
		commit, err = guard(ctx, tx)
	}
	if err == nil && !commit {
		return errDropped
	}
	return err
}

// watchedTx remembers what each key had before its first write.
type watchedTx struct {
	kv.Tx
	before map[string]storedValue
	added  map[string]kv.Counters
}

type storedValue struct {
	value []byte
	found bool
}

func (w *watchedTx) remember(key []byte) error {
	if _, known := w.before[string(key)]; known {
		return nil
	}
	value, found, err := w.Get(key)
	w.before[string(key)] = storedValue{value, found}
	return err
}

func (w *watchedTx) Set(key, value []byte) error {
	if err := w.remember(key); err != nil {
		return err
	}
	return w.Tx.Set(key, value)
}

func (w *watchedTx) Delete(key []byte) error {
	if err := w.remember(key); err != nil {
		return err
	}
	return w.Tx.Delete(key)
}

func (w *watchedTx) Add(key []byte, delta kv.Counters) error {
	sum := w.added[string(key)]
	sum.Add(delta)
	w.added[string(key)] = sum
	return w.Tx.Add(key, delta)
}

func (w *watchedTx) changed() (bool, error) {
	for _, sum := range w.added {
		if slices.ContainsFunc(sum, func(n int64) bool { return n != 0 }) {
			return true, nil
		}
	}
	for key, before := range w.before {
		value, found, err := w.Get([]byte(key))
		if err != nil {
			return false, err
		}
		if found != before.found || !bytes.Equal(value, before.value) {
			return true, nil
		}
	}
	return false, nil
}
