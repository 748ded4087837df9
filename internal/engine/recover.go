package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	indexDir       = "index"
	packsDir       = "packs"
	checkpointsDir = "checkpoints"
)

// checkpointsOf returns where a store's checkpoints are. A directory that an operator
// names may be given to other stores too, such as a backup.
func (o Options) checkpointsOf(store uuid.UUID) string {
	if o.CheckpointDir != "" {
		return o.FS.PathJoin(o.CheckpointDir, store.String())
	}
	return o.FS.PathJoin(o.Dir, checkpointsDir)
}

func (e *Engine) checkpointRoom() int64 { return e.spare(cmp.Or(e.opts.CheckpointDir, e.opts.Dir)) }

// checkpointStep renews the dump of the index's second copy when that is due.
func (e *Engine) checkpointStep(ctx context.Context) (bool, error) {
	if e.checkpoints == nil || e.Shared() || !e.checkpoints.Due() {
		return false, nil
	}
	if e.checkpointRoom() < e.checkpoints.Room() {
		return false, errors.New("the disk has no room for a checkpoint of the index")
	}
	return false, e.checkpoints.Take(ctx, e.Now())
}

func (e *Engine) journalStep(context.Context) (bool, error) {
	if e.checkpoints == nil {
		return false, nil
	}
	err := e.checkpoints.Sync(e.Now())
	// The index needs the last of the space more than its copy does.
	if e.Shared() || e.checkpointRoom() < 0 {
		err = errors.Join(err, e.checkpoints.Stop())
	}
	return false, err
}

// Recovery says what a recovered index lacks.
type Recovery struct {
	// Complete says that it lacks nothing. Otherwise it may lack any change after Through.
	Complete bool      `json:"complete"`
	Through  time.Time `json:"through"`
	Versions int64     `json:"versions"`
	// Unnamed counts the stored objects and parts that were written later. Their keys are not known.
	Unnamed int64 `json:"unnamed_writes"`
	// Problems names the versions whose bytes are gone, and the packs that are not known.
	Problems []meta.Problem `json:"problems"`
}

// Recover rebuilds a store's index from its checkpoint. It frees nothing.
func Recover(ctx context.Context, opts Options) (result Recovery, err error) {
	index := opts.FS.PathJoin(opts.Dir, indexDir)
	if names, err := opts.FS.List(index); durable.UnlessMissing(err) != nil {
		return result, err
	} else if len(names) > 0 {
		return result, fmt.Errorf("%s is still there: if it is damaged, stop the server and move it away first", index)
	}
	// A server that has lost its index may still be running.
	local := localBackend(opts.FS, opts.Dir)
	if err := blob.Lock(ctx, local); err != nil {
		return result, fmt.Errorf("%s: %w", opts.Dir, err)
	}
	var restored pebblekv.Restored
	owner, _, err := blob.ReadOwner(ctx, local)
	if err = cmp.Or(err, durable.UnlessMissing(opts.FS.Remove(index))); err == nil {
		restored, err = pebblekv.Restore(ctx, pebblekv.Options{FS: opts.FS, Dir: index, Log: opts.Log}, opts.checkpointsOf(owner.Store))
	}
	if err := errors.Join(err, blob.Unlock(local)); err != nil {
		return result, err
	}
	// The back ends' epochs tell whether a server has run since the log was closed.
	e, err := Open(ctx, opts)
	if opts.AcceptOlderIndex = errors.Is(err, ErrOlderIndex); opts.AcceptOlderIndex {
		e, err = Open(ctx, opts)
	}
	if err != nil {
		return result, fmt.Errorf("%w (remove the rebuilt %s, then run this again with the server's flags)", err, index)
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	found, err := e.Check(ctx, CheckOptions{})
	result = Recovery{Complete: restored.Closed && !opts.AcceptOlderIndex, Through: restored.Through, Versions: found.Versions, Problems: found.Problems}
	if err == nil && !result.Complete {
		result.Unnamed, err = e.countUnnamed(ctx, found.Packs)
	}
	return result, err
}

// countUnnamed counts the segments behind all that the index has heard of.
func (e *Engine) countUnnamed(ctx context.Context, known map[layout.Pack]meta.PackState) (count int64, err error) {
	for _, name := range e.Backends() {
		err = errors.Join(err, e.blobs.ListPacks(ctx, name, func(pack layout.Pack) error {
			state, isKnown := known[pack]
			if isKnown && !state.Queued {
				return nil
			}
			return e.blobs.ScanPack(ctx, pack, func(offset int64, _ blob.Origin) error {
				if offset >= max(state.End, state.Live+state.Dead) {
					count++
				}
				return nil
			})
		}))
	}
	return count, err
}
