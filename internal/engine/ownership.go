package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/google/uuid"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// Reasons to refuse a store. None of them touches a pack.
var (
	ErrIndexMissing   = errors.New("the index is missing or empty, but the back ends belong to a store")
	ErrNoStore        = errors.New("there is no store there")
	ErrForeignBackend = errors.New("it belongs to another store")
	ErrBackendMissing = errors.New("it is missing or empty, but the index has data there: is its disk mounted?")
	ErrBackendUnnamed = errors.New("the index has data there, but no --backend names it")
	ErrOlderBackend   = errors.New("it is an older copy than the one that the index last used: was its disk not mounted then?")
	ErrOlderIndex     = errors.New("the index is an older copy than the one that last used it")

	errMarkChanged = errors.New("its OWNER file has changed or gone since it was read")
)

// openIndex opens the index and proves that it and the back ends belong together.
// If it fails, the caller abandons the engine.
func (e *Engine) openIndex(ctx context.Context) error {
	owners := make(map[layout.BackendName]blob.Owner)
	for name, backend := range e.backends {
		owner, marked, err := blob.ReadOwner(ctx, backend)
		if err != nil {
			return backendError(name, err)
		}
		if marked {
			owners[name] = owner
		}
	}
	if e.opts.OpenIndex != nil {
		return e.openShared(ctx, owners)
	}
	if _, err := e.opts.FS.Stat(e.opts.FS.PathJoin(e.opts.Dir, restoringFile)); err == nil {
		return fmt.Errorf("%s: %w", e.opts.Dir, ErrUnfinishedRestore)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_, err := e.opts.FS.Stat(e.opts.FS.PathJoin(e.opts.Dir, backupFile))
	if durable.UnlessMissing(err) != nil {
		return err
	}
	e.isBackup.Store(err == nil)
	if e.opts.ReadOnly {
		return e.openToRead(ctx, owners)
	}
	if err := durable.MkdirAll(e.opts.FS, e.opts.Dir); err != nil {
		return err
	}
	if e.IsBackup() {
		// A backup may be at work here, or have been cut off.
		if err := blob.Lock(ctx, e.backends[LocalBackend]); err != nil {
			return backendError(LocalBackend, err)
		}
		if err := finishIndexSwap(e.opts.FS, e.opts.Dir); err != nil {
			return err
		}
	}
	if err := e.makeRoomToOpen(); err != nil {
		return err
	}
	store, epoch, err := e.openOwnIndex(ctx, pebblekv.Options{FS: e.opts.FS, Dir: e.opts.FS.PathJoin(e.opts.Dir, indexDir)}, owners)
	for _, name := range e.Backends() {
		if err == nil {
			err = backendError(name, blob.Lock(ctx, e.backends[name]))
		}
	}
	if err != nil {
		return err
	}
	err = e.claimBackends(ctx, epoch)
	e.checkpoints = store.Checkpoints(e.opts.FS, e.opts.checkpointsOf(e.owners[LocalBackend].Store))
	return err
}

// openToRead writes nothing, so it works on a read-only medium. Where it can, it takes the locks
// that keep a server or a backup from changing the store meanwhile.
func (e *Engine) openToRead(ctx context.Context, owners map[layout.BackendName]blob.Owner) error {
	if len(owners) == 0 {
		return fmt.Errorf("%s: %w", e.opts.Dir, ErrNoStore)
	}
	for name := range owners {
		if err := blob.Lock(ctx, e.backends[name]); err != nil && !isReadOnlyMedium(err) {
			return backendError(name, err)
		}
	}
	// A backup that was cut off at its very end has its whole index under another name.
	dir := e.opts.FS.PathJoin(e.opts.Dir, readyIndexDir)
	if _, err := e.opts.FS.Stat(dir); err != nil {
		dir = e.opts.FS.PathJoin(e.opts.Dir, indexDir)
	}
	_, _, err := e.openOwnIndex(ctx, pebblekv.Options{FS: optionalLockFS{e.opts.FS}, Dir: dir, ReadOnly: true}, owners)
	return err
}

// useIndex must precede any use of the index.
func (e *Engine) useIndex(store kv.Store) {
	e.index = meta.New(store)
	if e.opts.RefuseNesting || e.opts.OpenIndex != nil {
		e.index.RefuseNesting()
	}
	if e.opts.ReadOnly || e.IsBackup() {
		e.index.SetWriteGuard(e.guardWrite)
	}
}

// openOwnIndex also returns the highest epoch on any back end.
func (e *Engine) openOwnIndex(ctx context.Context, opts pebblekv.Options, owners map[layout.BackendName]blob.Owner) (store *pebblekv.Store, epoch uint64, err error) {
	opts.MustExist, opts.Hot, opts.Log = len(owners) > 0, meta.HotSpaces, e.opts.Log
	store, err = pebblekv.Open(opts)
	if errors.Is(err, pebblekv.ErrMissing) {
		return nil, 0, fmt.Errorf("%w (%w)", ErrIndexMissing, err)
	}
	if err != nil {
		return nil, 0, err
	}
	e.useIndex(store)
	e.owners, e.attempted = owners, maps.Clone(owners)
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		if epoch, err = e.checkOwners(r, owners); err == nil {
			err = e.loadKeys(r)
		}
		return err
	})
	return store, epoch, err
}

// abandon undoes an Open that failed.
func (e *Engine) abandon() (err error) {
	if e.index != nil {
		err = e.index.Close()
	}
	if e.blobs != nil {
		return errors.Join(err, e.blobs.Close())
	}
	for _, backend := range e.backends {
		err = errors.Join(err, blob.Unlock(backend))
	}
	return err
}

// checkOwners returns the highest epoch on any back end.
func (e *Engine) checkOwners(r meta.Reader, owners map[layout.BackendName]blob.Owner) (epoch uint64, err error) {
	store, found, err := r.Store()
	if err := cmp.Or(r.CheckUsable(), err); err != nil {
		return 0, err
	}
	for name, owner := range owners {
		if !found {
			return 0, ErrIndexMissing
		}
		if err := checkOwner(name, owner, store, e.opts.AcceptOlderIndex); err != nil {
			return 0, err
		}
		epoch = max(epoch, owner.Epoch)
	}
	used, err := r.BackendSpace()
	for name, space := range used {
		_, marked := owners[name]
		switch {
		case marked || space.Live == 0:
		case e.backends[name] == nil:
			return 0, backendError(name, ErrBackendUnnamed)
		case e.opts.OpenIndex != nil:
			return 0, backendError(name, fmt.Errorf("%w Or else %w", ErrBackendMissing, ErrUnshared))
		default:
			return 0, backendError(name, ErrBackendMissing)
		}
	}
	return epoch, err
}

func checkOwner(name layout.BackendName, owner blob.Owner, store meta.Store, acceptOlder bool) (err error) {
	switch {
	case owner.Store != store.ID:
		err = ErrForeignBackend
	case owner.Backend != name:
		err = fmt.Errorf("the store knows it as %q", owner.Backend)
	case acceptOlder:
	case owner.Epoch > store.Epoch:
		err = ErrOlderIndex
	case slices.ContainsFunc(store.Marks, func(m meta.Mark) bool { return m.Backend == name && m.Epoch > owner.Epoch }):
		err = ErrOlderBackend
	}
	return backendError(name, err)
}

// claimBackends raises the epoch above its old value and above floor: in the
// index first, so that a crash never leaves a back end ahead of it.
func (e *Engine) claimBackends(ctx context.Context, floor uint64) error {
	var store meta.Store
	err := e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		var found bool
		if store, found, err = tx.Store(); err != nil {
			return err
		}
		if !found && e.IsBackup() {
			return ErrIndexMissing
		}
		if !found {
			store.ID = uuid.New()
		}
		store.Epoch, store.MasterKey = max(store.Epoch, floor)+1, e.keys.Active()
		return e.putStore(tx, store)
	})
	if err != nil {
		return err
	}
	for _, name := range e.Backends() {
		if err := e.claim(ctx, blob.Owner{Store: store.ID, Backend: name, Epoch: store.Epoch}); err != nil {
			return backendError(name, err)
		}
		store.SetMark(name, store.Epoch)
	}
	return e.index.Update(ctx, func(tx *meta.Tx) error { return e.putStore(tx, store) })
}

// putStore leaves a backup in its format, so that the release which made it can still open it.
func (e *Engine) putStore(tx *meta.Tx, store meta.Store) error {
	if e.IsBackup() {
		return tx.UpdateStore(store)
	}
	return tx.PutStore(store)
}

// claim replaces only the mark that was last seen. Anything else is another
// server, a disk that has gone away, or two names for one place.
func (e *Engine) claim(ctx context.Context, owner blob.Owner) error {
	backend := e.backends[owner.Backend]
	present, marked, err := blob.ReadOwner(ctx, backend)
	switch {
	case err != nil:
		return err
	case present.Store == owner.Store && present.Backend != owner.Backend:
		return fmt.Errorf("the store knows it as %q", present.Backend)
	case present != e.owners[owner.Backend] && present != e.attempted[owner.Backend]:
		return errMarkChanged
	}
	// A write that fails may have happened.
	e.owners[owner.Backend], e.attempted[owner.Backend] = present, owner
	if err = blob.WriteOwner(ctx, backend, owner, !marked); err == nil {
		e.owners[owner.Backend] = owner
	}
	return err
}

func backendError(name layout.BackendName, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("back end %q: %w", name, err)
}
