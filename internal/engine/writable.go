package engine

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/meta"
)

// A backup and a read-only server share one guard, in the index's commit. It sees only
// transactions that were allowed and that changed something, whichever way they came in.

type bookkeepingKey struct{}

// Bookkeeping marks work that changes nothing that a client stored or an operator set, such as
// a heartbeat or a note of damage. It does not turn a backup into a store. A read-only server
// drops it, unless it shares its index and so has to be heard by the other gateways.
func Bookkeeping(ctx context.Context) context.Context {
	return context.WithValue(ctx, bookkeepingKey{}, true)
}

func isBookkeeping(ctx context.Context) bool { return ctx.Value(bookkeepingKey{}) != nil }

// ReadOnly reports whether the server refuses every change.
func (e *Engine) ReadOnly() bool { return e.opts.ReadOnly }

// writesNothing reports whether not even bookkeeping may be written.
func (e *Engine) writesNothing() bool { return e.opts.ReadOnly && e.opts.OpenIndex == nil }

// CheckWritable refuses a change early, before its content is sent or a file is touched.
func (e *Engine) CheckWritable() error {
	if e.opts.ReadOnly {
		return ErrReadOnly
	}
	return nil
}

// IsBackup reports whether the store is a backup that nobody has changed. Its jobs rest,
// since they would remove what has come due since it was made.
func (e *Engine) IsBackup() bool { return e.isBackup.Load() }

func (e *Engine) guardWrite(ctx context.Context, tx *meta.Tx) (commit bool, err error) {
	if isBookkeeping(ctx) {
		return !e.writesNothing(), nil
	}
	if err := e.CheckWritable(); err != nil {
		return false, err
	}
	// While it was a backup, it kept its format, and did not remember the flags that it was served with.
	store, _, err := tx.Store()
	if err != nil {
		return false, err
	}
	if err := tx.PutStore(store); err != nil {
		return false, err
	}
	if err := e.rememberDefaults(tx); err != nil {
		return false, err
	}
	return true, e.stopBeingABackup()
}

// stopBeingABackup must precede the first change, so that no later backup overwrites that.
func (e *Engine) stopBeingABackup() error {
	if !e.IsBackup() {
		return nil
	}
	if err := e.opts.FS.RemoveAll(e.opts.FS.PathJoin(e.opts.Dir, backupFile)); err != nil {
		return err
	}
	if err := durable.SyncDir(e.opts.FS, e.opts.Dir); err != nil {
		return err
	}
	if e.isBackup.CompareAndSwap(true, false) {
		e.index.SetWriteGuard(nil)
		e.opts.Log.Warn("a write has turned this backup into a store, and `gateway backup` will no longer overwrite it", "data", e.opts.Dir)
	}
	return nil
}

// isReadOnlyMedium reports whether a file could not be written because nobody may.
func isReadOnlyMedium(err error) bool {
	return errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission)
}

// optionalLockFS does without a lock that cannot be written, for a store that is only read.
type optionalLockFS struct{ vfs.FS }

func (o optionalLockFS) Lock(name string) (io.Closer, error) {
	lock, err := o.FS.Lock(name)
	if isReadOnlyMedium(err) {
		return io.NopCloser(nil), nil
	}
	return lock, err
}

func (o optionalLockFS) Unwrap() vfs.FS { return o.FS }
