// Package meta is the index: the records of buckets, versions, blobs, uploads
// and packs, their keys, and the transactions that keep them consistent with
// each other. It runs on any kv.Store, and never touches an object's bytes.
//
// docs/storage-format.md lists the key spaces and records.
package meta

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"s3gateway/internal/kv"
)

// ErrDamaged reports a record that cannot be decoded, or one that is missing
// although another refers to it.
var ErrDamaged = errors.New("the index is damaged")

// Seq is a position in the store's one sequence, which orders versions and
// uploads. Clocks order nothing.
type Seq uint64

const (
	maxWriters = 1 << 40
	// transferPatience is how long a write waits for a Transfer.
	transferPatience = 20 * time.Second
)

// Index gives typed access to a key-value store.
type Index struct {
	store atomic.Pointer[kv.Store]
	// writers has a share for each transaction. A Transfer takes them all.
	writers *semaphore.Weighted
	// retired stays open after a Transfer, for the snapshots that were being read.
	retired kv.Store

	guard          atomic.Pointer[WriteGuard]
	refusesNesting atomic.Bool
}

// New returns the index kept in store.
func New(store kv.Store) *Index {
	x := &Index{writers: semaphore.NewWeighted(maxWriters)}
	x.store.Store(&store)
	return x
}

func (x *Index) current() kv.Store { return *x.store.Load() }

// Close closes the underlying store.
func (x *Index) Close() error {
	if x.retired != nil {
		return errors.Join(x.retired.Close(), x.current().Close())
	}
	return x.current().Close()
}

// Compact gives back the space of records that are gone.
func (x *Index) Compact(ctx context.Context) error { return x.current().Compact(ctx) }

// Reader reads one consistent state of the index.
type Reader struct {
	kv kv.Reader
	// cancelled is for walks that no limit bounds.
	cancelled func() error
}

// Tx is a serializable transaction.
type Tx struct {
	Reader
	writes  kv.Tx
	nextSeq func() (Seq, error)
	encoder codec
}

// View runs fn on a snapshot. fn must not use the index in any other way than through its Reader.
func (x *Index) View(ctx context.Context, fn func(Reader) error) error {
	if err := x.checkNesting(); err != nil {
		return err
	}
	return x.current().View(ctx, func(r kv.Reader) error { return insideView(fn, Reader{r, ctx.Err}) })
}

// Update runs fn as a transaction, which is durable when Update returns nil. fn
// may run more than once, so it must have no side effects.
func (x *Index) Update(ctx context.Context, fn func(*Tx) error) error {
	if err := x.checkNesting(); err != nil {
		return err
	}
	if err := x.admit(ctx); err != nil {
		return err
	}
	defer x.writers.Release(1)
	next := func() (Seq, error) { return x.NextSeq(ctx) }
	guard := x.guard.Load()
	err := x.current().Update(ctx, func(t kv.Tx) error {
		tx := &Tx{Reader: Reader{t, ctx.Err}, writes: t, nextSeq: next}
		if err := tx.checkFence(ctx); err != nil {
			return err
		}
		if guard != nil {
			return guard.run(ctx, tx, fn)
		}
		return fn(tx)
	})
	if errors.Is(err, errDropped) {
		return nil
	}
	return err
}

func (x *Index) admit(ctx context.Context) error {
	if x.writers.TryAcquire(1) {
		return nil
	}
	patience, cancel := context.WithTimeout(ctx, transferPatience)
	defer cancel()
	if x.writers.Acquire(patience, 1) != nil {
		return cmp.Or(ctx.Err(), fmt.Errorf("%w: it is being moved", kv.ErrUnavailable))
	}
	return nil
}

// NextSeq draws a number above those of all that the transaction has read.
func (t *Tx) NextSeq() (Seq, error) { return t.nextSeq() }

// NextSeq draws a number that no record has used.
func (x *Index) NextSeq(ctx context.Context) (Seq, error) {
	if err := x.checkNesting(); err != nil {
		return 0, err
	}
	n, err := x.current().Sequence(ctx)
	return Seq(n), err
}
