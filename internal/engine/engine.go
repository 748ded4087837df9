// Package engine is the one place where the index and the blob store meet. It
// gives S3's semantics to buckets, versions and uploads, and knows nothing of
// HTTP.
//
// Every write ends in commit, and every removal in release. Data is durable
// before the index refers to it, and is deleted only after the index has
// durably stopped. docs/architecture.md has the invariants in full.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/cluster"
	"s3gateway/internal/jobs"
	"s3gateway/internal/keyring"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// LocalBackend is the back end inside the data directory.
const LocalBackend layout.BackendName = "local"

// DefaultFullCopyInterval keeps every tenth version whole.
const DefaultFullCopyInterval = 10

// Options configures an Engine.
type Options struct {
	// FS carries all local I/O, of the index and the packs alike.
	FS  vfs.FS
	Dir string
	// OpenIndex, if set, opens an index that gateways share, in place of the one in Dir.
	OpenIndex func(context.Context) (kv.Store, error)
	// Name is what those gateways call this one, and RootDigest what all must agree on.
	Name       string
	RootDigest func() []byte
	// BeatInterval is the time between their heartbeats. It is a second if zero.
	BeatInterval time.Duration
	// Format is the storage format of new objects, and MigrationGrace how long migration versions
	// are kept before MigrationAutoCleanup frees them. The store remembers all three, for a start
	// that leaves them zero.
	Format               layout.Format
	MigrationGrace       *time.Duration
	MigrationAutoCleanup *bool
	// ReadOnly refuses every change, and runs no job.
	ReadOnly bool
	// RefuseNesting has an index of its own refuse nested use, as a shared one always does.
	RefuseNesting bool
	// Backends are the back ends besides LocalBackend, which they may replace.
	Backends map[layout.BackendName]blob.Backend
	// WriteTo is the back end of new objects. It is LocalBackend if empty.
	WriteTo layout.BackendName
	// Classes says where storage classes go, if not by default.
	Classes map[meta.StorageClass]meta.Placement
	// SuspendTiers lifts the limits of all tiers.
	SuspendTiers bool
	Calendar     retention.Calendar
	// FullCopyInterval is the longest chain of deltas, with the whole version at its
	// end. It is DefaultFullCopyInterval if zero.
	FullCopyInterval int
	// MasterKeyFile and CheckpointDir are in Dir if empty.
	MasterKeyFile, CheckpointDir string
	// ScrubEvery is the pause between two readings of all data. Zero turns them off.
	ScrubEvery time.Duration
	// DefaultVersioning makes new buckets start with versioning enabled.
	DefaultVersioning bool
	// AcceptOlderIndex lets an index that is behind its back ends take them over.
	AcceptOlderIndex bool
	Now              func() time.Time
	Log              *slog.Logger
}

// Engine is an open store. It is safe for concurrent use.
type Engine struct {
	opts     Options
	index    *meta.Index
	blobs    *blob.Store
	backends map[layout.BackendName]blob.Backend
	// owners has the marks as they were last read or written, and attempted as they may be.
	owners, attempted map[layout.BackendName]blob.Owner
	keys              *keyring.Ring
	rotating          sync.Mutex

	// opening is read-locked from reading a layout until its packs are held.
	// The collector passes through it, and so never overlooks a reader that has
	// seen a layout but has yet to hold it.
	opening sync.RWMutex
	// collecting is held while packs are deleted, and to change frozen, which counts
	// those who need every pack to stay.
	collecting sync.Mutex
	frozen     atomic.Int64
	// compacting guards stuck, which says until when to leave a pack alone.
	compacting sync.Mutex
	stuck      map[layout.Pack]time.Time

	// packing lets one caller at a time make or rebase deltas.
	packing    sync.Mutex
	deltaLimit *jobs.Limit

	// checkpoints is nil if the index was shared from the start.
	checkpoints     *pebblekv.Checkpoints
	scrubLimit      *jobs.Limit
	isBackup        atomic.Bool
	defaults        atomic.Pointer[defaults]
	unsavedSuspects suspectSet
	// mayBePaused is false once the index is known to have no pause.
	mayBePaused, pauseLogged atomic.Bool
	// unchecked is how many more writes need no look at the free space.
	unchecked atomic.Int64

	// member is nil until the index is shared, and moving is set while it comes to be.
	member   atomic.Pointer[cluster.Member]
	moving   atomic.Bool
	notices  notices
	settling sync.Mutex
	halted   context.Context //nolint:containedctx // It is a signal, and no call's context.
	halt     context.CancelCauseFunc

	rules     SettingCache[*retention.Rules]
	tiers     SettingCache[[]retention.Assignment]
	snapshots SettingCache[[]retention.Frozen]
}

// Open opens the store in a directory, and creates it if there is none.
func Open(ctx context.Context, opts Options) (*Engine, error) {
	opts.FullCopyInterval = cmp.Or(opts.FullCopyInterval, DefaultFullCopyInterval)
	if err := opts.Format.Validate(); err != nil && opts.Format != 0 {
		return nil, err
	}
	e := &Engine{
		opts:       opts,
		stuck:      make(map[layout.Pack]time.Time),
		scrubLimit: jobs.NewLimit(scrubRate),
		deltaLimit: jobs.NewLimit(deltaRate),
	}
	var err error
	if e.backends, err = backendCopies(opts.FS, opts.Dir); err != nil {
		return nil, err
	}
	e.backends[LocalBackend] = localBackend(opts.FS, opts.Dir)
	maps.Copy(e.backends, opts.Backends)
	if opts.RootDigest == nil {
		e.opts.RootDigest = func() []byte { return nil }
	}
	// Until the index has been read, only the back ends of targets are asked for.
	e.defaults.Store(new(defaults))
	e.halted, e.halt = context.WithCancelCause(context.Background())
	for _, name := range e.written() {
		if e.backends[name] == nil {
			return nil, e.errNoBackend(name)
		}
	}
	if err := e.open(Bookkeeping(ctx)); err != nil {
		return nil, errors.Join(err, e.abandon())
	}
	return e, nil
}

func (e *Engine) open(ctx context.Context) (err error) {
	if err := e.openIndex(ctx); err != nil {
		return err
	}
	if err := e.index.View(ctx, e.loadDefaults); err != nil {
		return err
	}
	if e.blobs, err = blob.New(blob.Options{Backends: e.backends, Keys: e.keys, Announce: e.announce}); err != nil {
		return err
	}
	if e.opts.OpenIndex != nil {
		if err := e.join(ctx); err != nil {
			return err
		}
	}
	if e.opts.ReadOnly {
		return nil
	}
	return e.index.Update(ctx, func(tx *meta.Tx) error {
		if err := e.loadPause(tx); err != nil {
			return err
		}
		if !e.IsBackup() {
			if err := e.rememberDefaults(tx); err != nil {
				return err
			}
		}
		return e.reschedule(tx)
	})
}

// Close closes the store. No other call may be running.
func (e *Engine) Close() (err error) {
	ctx := Bookkeeping(context.Background())
	if m := e.member.Load(); m != nil {
		e.leave(ctx, m)
	} else if !e.opts.ReadOnly {
		err = e.claimBackends(ctx, 0)
	}
	return errors.Join(err, e.blobs.Close(), e.index.Close())
}

// Index returns the index, for the packages above that keep records of their own.
func (e *Engine) Index() *meta.Index { return e.index }

// Now reads the store's clock.
func (e *Engine) Now() time.Time { return e.opts.Now() }

// TiersSuspended reports whether the tiers' limits are lifted.
func (e *Engine) TiersSuspended() bool { return e.opts.SuspendTiers }

// Placement returns where new objects go.
func (e *Engine) Placement() meta.Placement { return meta.Placement(e.targetOf(meta.Standard)) }

// Backends returns the names of the back ends, sorted.
func (e *Engine) Backends() []layout.BackendName { return slices.Sorted(maps.Keys(e.backends)) }

// CheckBackend refuses the name of a back end that this gateway or another lacks.
func (e *Engine) CheckBackend(r meta.Reader, name layout.BackendName) error {
	if e.backends[name] == nil {
		return refusal.Invalid.Errorf("%v", e.errNoBackend(name))
	}
	members, err := r.Members()
	for _, m := range members {
		if !slices.Contains(m.Backends, name) {
			return refusal.Conflict.Errorf("gateway %s has no back end %q", m.Name, name)
		}
	}
	return err
}

func (e *Engine) errNoBackend(name layout.BackendName) error {
	return fmt.Errorf("there is no back end %q: the server has %q", name, e.Backends())
}

// SealPacks closes the open shared packs. What is written from now on shares no
// pack with what came before, and so cannot keep that on the disk.
func (e *Engine) SealPacks() error { return e.blobs.Seal(func(layout.Pack) bool { return true }) }

// FreeSpace returns how many more bytes fit on a back end, if that is known.
func (e *Engine) FreeSpace(name layout.BackendName) (bytes int64, known bool) {
	return e.blobs.FreeSpace(name)
}

// WriteMemory returns about how much memory it takes to store content of a size, which may be unknown.
func (e *Engine) WriteMemory(class meta.StorageClass, size int64) int64 {
	return e.blobs.WriteMemory(e.targetOf(class), size)
}

// Ready reports whether the index can be read and written, and the back ends reached.
func (e *Engine) Ready(ctx context.Context) error {
	var store meta.Store
	var used map[layout.BackendName]meta.Space
	err := e.index.View(ctx, func(r meta.Reader) (err error) {
		if store, _, err = r.Store(); err == nil {
			used, err = r.BackendSpace()
		}
		return err
	})
	// While the index moves, writes only wait, and reads must keep coming.
	if err == nil && !e.moving.Load() {
		err = e.index.Update(ctx, func(*meta.Tx) error { return nil })
	}
	for _, name := range e.Backends() {
		if err != nil || used[name].Live == 0 && (e.opts.ReadOnly || !slices.Contains(e.written(), name)) {
			continue
		}
		owner, _, readErr := blob.ReadOwner(ctx, e.backends[name])
		if readErr == nil && owner.Store != store.ID {
			readErr = errMarkChanged
		}
		err = backendError(name, readErr)
	}
	return errors.Join(err, context.Cause(e.halted))
}

func (e *Engine) announce(ctx context.Context, pack layout.Pack) error {
	// A read-only gateway writes the probes by which it joins others, and nothing else.
	if e.writesNothing() || e.opts.ReadOnly && !isBookkeeping(ctx) {
		return ErrReadOnly
	}
	// A pack may be for other writers too, so no job's lease bears on it. It changes nothing
	// until a commit refers to it.
	return e.index.Update(Bookkeeping(meta.Fenced(ctx, meta.Lease{})), func(tx *meta.Tx) error {
		writer := e.MemberID()
		if writer != 0 {
			e.notices.with(func() { e.notices.unsettled[pack] = true })
		}
		return tx.AnnouncePack(pack, writer, e.opts.Now())
	})
}

// update runs fn in a transaction on a bucket, which it reads afresh. That read
// orders the transaction against DeleteBucket and changes of settings.
func update[T any](ctx context.Context, e *Engine, known meta.Bucket, fn func(*meta.Tx, meta.Bucket) (T, error)) (result T, err error) {
	err = e.index.Update(ctx, func(tx *meta.Tx) error {
		bucket, found, err := tx.Bucket(known.Name)
		if err != nil {
			return err
		}
		// The caller's rights were judged on known, not on a later namesake.
		if !found || bucket.ID != known.ID {
			return ErrNoSuchBucket
		}
		result, err = fn(tx, bucket)
		return err
	})
	return result, err
}
