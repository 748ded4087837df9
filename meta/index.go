// Package meta is the index: the records of buckets, versions, blobs, uploads
// and packs, their keys, and the transactions that keep them consistent with
// each other. It runs on any kv.Store, and never touches an object's bytes.
//
// docs/storage-format.md lists the key spaces and records.
package meta

import (
	"context"
	"errors"

	"s3gateway/internal/kv"
)

// ErrDamaged reports a record that cannot be decoded, or one that is missing
// although another refers to it.
var ErrDamaged = errors.New("the index is damaged")

// Seq is a position in the store's one sequence, which orders versions and
// uploads. Clocks order nothing.
type Seq uint64

// Index gives typed access to a key-value store.
type Index struct{ store kv.Store }

// New returns the index kept in store.
func New(store kv.Store) *Index { return &Index{store} }

// Close closes the underlying store.
func (x *Index) Close() error { return x.store.Close() }

// Compact gives back the space of records that are gone.
func (x *Index) Compact(ctx context.Context) error { return x.store.Compact(ctx) }

// Reader reads one consistent state of the index.
type Reader struct{ kv kv.Reader }

// Tx is a serializable transaction.
type Tx struct {
	Reader
	writes  kv.Tx
	nextSeq func() (Seq, error)
}

// View runs fn on a snapshot.
func (x *Index) View(ctx context.Context, fn func(Reader) error) error {
	return x.store.View(ctx, func(r kv.Reader) error { return fn(Reader{r}) })
}

// Update runs fn as a transaction, which is durable when Update returns nil. fn
// may run more than once, so it must have no side effects.
func (x *Index) Update(ctx context.Context, fn func(*Tx) error) error {
	next := func() (Seq, error) { return x.NextSeq(ctx) }
	return x.store.Update(ctx, func(t kv.Tx) error { return fn(&Tx{Reader{t}, t, next}) })
}

// NextSeq draws a number above those of all that the transaction has read.
func (t *Tx) NextSeq() (Seq, error) { return t.nextSeq() }

// NextSeq draws a number that no record has used.
func (x *Index) NextSeq(ctx context.Context) (Seq, error) {
	n, err := x.store.Sequence(ctx)
	return Seq(n), err
}
