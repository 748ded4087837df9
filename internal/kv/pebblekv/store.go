// Package pebblekv implements kv.Store on Pebble.
//
// Pebble has atomic batches but no transactions, so this package adds
// optimistic concurrency control. A transaction reads the live database, notes
// what it read and buffers its writes. It commits only if nothing that was
// committed since it began touches those reads, which makes it equivalent to
// having run alone at the moment of its commit.
package pebblekv

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/kv"
)

// ErrMissing reports that Options.MustExist was set and there is no database.
var ErrMissing = errors.New("no index found")

// ErrDamaged reports a database whose files are there, but cannot be made sense of.
var ErrDamaged = errors.New("the index is damaged")

// Options says where a store lives.
type Options struct {
	FS  vfs.FS
	Dir string
	// MustExist refuses to create a database.
	MustExist bool
	// ReadOnly changes no file, and fails every write.
	ReadOnly bool
	// Hot has the first bytes of keys that are read often and written rarely.
	Hot string
	// Secondary is for a copy that a running server writes. It takes less memory.
	Secondary bool
	Log       *slog.Logger
}

// Store is a kv.Store on one Pebble database.
type Store struct {
	db   *pebble.DB
	opts Options

	// commitMu makes validating and applying a batch one step. It is not held
	// while the log syncs, which is how writers come to share syncs.
	commitMu sync.Mutex
	// The commits after settled, up to newest, are visible and wait for their sync.
	settled, newest atomic.Pointer[commitRecord]
	failure         atomic.Pointer[error]
	sequence        sequence
	hot             hotValues
	sweeper         sweeper
	// log, if not nil, gets every commit. It changes under commitMu.
	log         atomic.Pointer[journal]
	checkpoints *Checkpoints

	// users keeps calls from a closed database, where Pebble panics.
	users kv.Users
}

var _ kv.Store = (*Store)(nil)

// Open opens or creates a store.
func Open(opts Options) (*Store, error) {
	if opts.MustExist {
		// Pebble would create the directory and a lock file before it objects.
		if desc, err := pebble.Peek(opts.Dir, opts.FS); isMissing(desc, err) {
			return nil, fmt.Errorf("%w in %s", ErrMissing, opts.Dir)
		}
	}
	s := &Store{opts: opts, hot: hotValues{spaces: opts.Hot}}
	db, err := pebble.Open(opts.Dir, pebbleOptions(opts, s.damaged))
	if err != nil {
		return nil, fmt.Errorf("open the index in %s: %w", opts.Dir, explainOpen(err))
	}
	s.db = db
	s.newest.Store(&commitRecord{commit: new(commit)})
	s.settled.Store(s.newest.Load())
	if err := s.sequence.load(db); err != nil {
		return nil, errors.Join(explainOpen(err), db.Close())
	}
	s.sweeper.closing, s.sweeper.close = context.WithCancel(context.Background())
	return s, nil
}

// View implements kv.Store.
func (s *Store) View(ctx context.Context, fn func(kv.Reader) error) error {
	if err := s.users.Enter(ctx); err != nil {
		return err
	}
	defer s.users.Leave()
	settled := s.settled.Load()
	snapshot := s.db.NewSnapshot()
	defer snapshot.Close() //nolint:errcheck // It always returns nil.
	return fn(settledReader{s, reader{snapshot}, unsettledAfter(settled)})
}

// Sequence implements kv.Store.
func (s *Store) Sequence(context.Context) (uint64, error) {
	return s.sequence.last.Add(1), nil
}

// Skip implements kv.Store.
func (s *Store) Skip(ctx context.Context, n uint64) error {
	for last := s.sequence.last.Load(); last < n && !s.sequence.last.CompareAndSwap(last, n); {
		last = s.sequence.last.Load()
	}
	// Any write takes the new ceiling along.
	return s.Update(ctx, func(t kv.Tx) error { return t.Delete([]byte{0}) })
}

// Compact implements kv.Store.
func (s *Store) Compact(ctx context.Context) error {
	if err := s.users.Enter(ctx); err != nil {
		return err
	}
	defer s.users.Leave()
	return s.compact(ctx, []byte{0}, []byte{0xff})
}

func (s *Store) compact(ctx context.Context, from, to []byte) error {
	// Pebble would panic on closing a log that it could not sync.
	if err := s.failed(); err != nil {
		return err
	}
	// Pebble would wait for the space to flush: for a new log, which it preallocates, and a table.
	if !hasRoom(s.opts.FS, s.opts.Dir, memTableSize*5/4+s.db.Metrics().WAL.Size) {
		return fmt.Errorf("the index has no room to be compacted: %w", syscall.ENOSPC)
	}
	return s.db.Compact(ctx, from, to, true)
}

// Close implements kv.Store.
func (s *Store) Close() error {
	if err := s.users.Drain(); err != nil {
		return err
	}
	s.sweeper.close()
	s.sweeper.running.Wait()
	if s.checkpoints == nil {
		return s.db.Close()
	}
	// The store is whole without its log, and a restore says how far that reaches.
	_ = s.checkpoints.end(entryEnd)
	return s.db.Close()
}
