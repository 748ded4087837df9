package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"s3gateway/blob"
)

// restoreTarget is a back end of the store that a restore makes.
type restoreTarget struct {
	RestoredBackend
	backend blob.Backend
	marked  bool
}

func (r *restoration) chooseBackends(ctx context.Context) error {
	for _, name := range slices.Concat(r.source.Backends(), slices.Sorted(maps.Keys(r.opts.Backends))) {
		if r.targets[name] != nil {
			continue
		}
		target := &restoreTarget{RestoredBackend: RestoredBackend{Name: name}, backend: r.opts.Backends[name]}
		if target.backend == nil {
			target.Dir = packsOf(r.fs, r.opts.Dir, name)
			target.backend = blob.Directory(r.fs, target.Dir)
		}
		r.targets[name] = target
		if err := r.checkOwner(ctx, target); err != nil {
			return backendError(name, err)
		}
	}
	return nil
}

// checkOwner accepts a back end that is empty, or this restore's, or the original store's if
// that is known to be gone.
func (r *restoration) checkOwner(ctx context.Context, target *restoreTarget) error {
	owner, marked, err := blob.ReadOwner(ctx, target.backend)
	if err != nil || !marked {
		return err
	}
	target.marked, target.TakenOver = true, owner.Store != r.store
	switch {
	case target.TakenOver && owner.Store != r.origin.Of:
		return fmt.Errorf("%w: name an empty place for it", ErrForeignBackend)
	case owner.Backend != target.Name:
		return fmt.Errorf("the store knows it as %q", owner.Backend)
	case target.TakenOver && !r.mayTakeOver(target.backend):
		return errors.New("it belongs to the store that this is a backup of, which may still be in use, for all that the backup tells: " +
			"name an empty place for it, or give --replace-original if that store will never be served again")
	}
	return blob.Lock(ctx, target.backend)
}

// mayTakeOver needs the operator's word for a back end that a server elsewhere could be using.
func (r *restoration) mayTakeOver(backend blob.Backend) bool {
	return r.from.ReplaceOriginal || blob.Lockable(backend) && r.originalIsGone()
}

// originalIsGone reports whether the data directory that the backup was made from has vanished
// from this machine, or is the one that is being filled.
func (r *restoration) originalIsGone() bool {
	if r.origin.Original == nil || r.origin.Original.Host != hostName() {
		return false
	}
	_, err := r.fs.Stat(r.fs.PathJoin(r.origin.Original.Dir, packsDir))
	return errors.Is(err, fs.ErrNotExist) || absolute(r.opts.Dir) == r.origin.Original.Dir
}
