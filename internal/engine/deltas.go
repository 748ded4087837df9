package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	// minDelta is the size under which a version stays whole.
	minDelta = 8 << 10
	// packEvery gathers a busy key's writes into one visit, and spares versions that
	// are soon removed anyway.
	packEvery = time.Minute
	// retryPackAfter is the wait of what a migration or a failure held up.
	retryPackAfter = time.Hour
	visitsPerStep  = 64
)

// queuePacking has the key's versions looked at for deltas, if v could be one or
// the base of one.
func (k *keyTx) queuePacking(v *meta.Version) error {
	if v.Size < minDelta {
		return nil
	}
	return k.Enqueue(meta.DeltaQueue, packTask(k.bucket.Object(k.key), k.now))
}

func packTask(o meta.Object, now time.Time) meta.Task {
	return meta.Task{Due: now.Truncate(packEvery).Add(packEvery), Object: o}
}

// packStep visits some keys that are due.
func (e *Engine) packStep(ctx context.Context) (bool, error) {
	tasks, err := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) {
		return r.Tasks(meta.DeltaQueue, meta.Task{}, e.Now(), visitsPerStep)
	})
	return len(tasks) > 0 && err == nil, errors.Join(err, e.visitAll(ctx, tasks))
}

// packAll does all the work on deltas that is queued, due or not.
func (e *Engine) packAll(ctx context.Context) error {
	err := e.freeOrphans(ctx)
	until := e.Now().Add(retryPackAfter + packEvery)
	// What a visit queues again may be met a second time, but goes no later.
	for after := (meta.Task{}); ; {
		tasks, readErr := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) { return r.Tasks(meta.DeltaQueue, after, until, visitsPerStep) })
		if readErr != nil || len(tasks) == 0 {
			return errors.Join(err, readErr, e.freeOrphans(ctx))
		}
		if after = tasks[len(tasks)-1]; err == nil {
			err = e.visitAll(ctx, tasks)
		} else if later := e.visitAll(ctx, tasks); ctx.Err() != nil {
			return later
		}
	}
}

func (e *Engine) visitAll(ctx context.Context, tasks []meta.Task) (failure error) {
	if len(tasks) == 0 {
		return nil
	}
	e.packing.Lock()
	defer e.packing.Unlock()
	var again []meta.Object
	for _, task := range tasks {
		waits, err := e.packKey(ctx, task.Object)
		if err != nil {
			failure = fmt.Errorf("key %q: %w", task.Key, err)
		}
		if waits || err != nil {
			again = append(again, task.Object)
		}
	}
	return errors.Join(failure, e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		for _, task := range tasks {
			err = errors.Join(err, tx.Dequeue(meta.DeltaQueue, task))
		}
		for _, o := range again {
			err = errors.Join(err, tx.Enqueue(meta.DeltaQueue, packTask(o, e.Now().Add(retryPackAfter))))
		}
		return err
	}))
}

// packed is as much of a version as packing needs.
type packed struct {
	seq     meta.Seq
	blob    layout.BlobID
	size    int64
	class   meta.StorageClass
	current bool
}

// packKey makes a key's current version whole, and its others deltas, oldest first.
// It reports whether a migration's grace period held any of that up.
func (e *Engine) packKey(ctx context.Context, o meta.Object) (waits bool, err error) {
	var versions []packed
	uses := make(map[layout.BlobID]int64)
	err = e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkHistory(o, func(v meta.Version) error {
			if !v.Marker && v.Secrecy.Encryption != meta.CustomerKey {
				versions = append(versions, packed{v.Seq, v.Blob, v.Size, v.Class, v.LastSpan().To.IsZero()})
				uses[v.Blob]++
			}
			return nil
		})
	})
	note := func(stepErr error) {
		if waits = waits || errors.Is(stepErr, errKeptForRollback); !errors.Is(stepErr, errKeptForRollback) && !errors.Is(stepErr, ErrBlobGone) {
			err = errors.Join(err, stepErr)
		}
	}
	if len(versions) > 0 && versions[0].current {
		note(e.makeWhole(ctx, versions[0].blob))
	}
	// A blob that several versions have is packed at the newest of them.
	seen := make(map[layout.BlobID]int64)
	for i := len(versions) - 1; i > 0 && ctx.Err() == nil; i-- {
		v, newer := versions[i], versions[i-1]
		if seen[v.blob]++; seen[v.blob] == uses[v.blob] && v.size >= minDelta && v.class == newer.class {
			shared, packErr := e.packVersion(ctx, o, v, newer, uses[v.blob])
			if note(packErr); shared {
				versions[i-1].blob = v.blob
				uses[v.blob]++
				uses[newer.blob]--
			}
		}
	}
	return waits, errors.Join(err, ctx.Err())
}

var errKeptForRollback = errors.New("a migration keeps the blob for rollback")

func (b *HeldBlob) keptForRollback() bool {
	return slices.ContainsFunc(b.Migrations, func(v meta.MigrationVersion) bool { return v.State == meta.Kept })
}

func (e *Engine) makeWhole(ctx context.Context, id layout.BlobID) error {
	b, err := e.HoldBlob(ctx, id)
	if err != nil {
		return err
	}
	defer b.Close()
	switch {
	case b.Layout.Base == 0:
		return nil
	case b.keptForRollback():
		return errKeptForRollback
	}
	return b.repack(ctx, nil, false)
}

// packVersion makes a version a delta against the next newer one, unless another
// key has its blob too, which may be current there. If the two are the same, the
// newer one gets the older blob, which deltas may be based on, and it reports that.
func (e *Engine) packVersion(ctx context.Context, o meta.Object, v, newer packed, uses int64) (shared bool, err error) {
	var settled bool
	err = e.index.View(ctx, func(r meta.Reader) error {
		b, found, err := r.FindBlob(v.blob)
		settled = !found || b.Layout.Base != 0 || b.Tried == newer.blob || b.Refs != uses
		return err
	})
	if err != nil || settled || e.opts.FullCopyInterval == 1 {
		return false, err
	}
	b, err := e.HoldBlob(ctx, v.blob)
	if err != nil {
		return false, err
	}
	defer b.Close()
	base, err := e.HoldBlob(ctx, newer.blob)
	if err != nil {
		return false, err
	}
	defer base.Close()
	switch {
	case b.keptForRollback() || base.keptForRollback():
		return false, errKeptForRollback
	// Most of its bytes would be the base's, so the two must be kept alike.
	case b.Promise.Encryption != base.Promise.Encryption || b.placement() != base.placement():
		return false, nil
	}
	if same, err := b.sameContent(ctx, base); err != nil {
		return false, err
	} else if same {
		return b.replace(ctx, base, o, newer.seq)
	}
	err = e.index.View(ctx, func(r meta.Reader) error {
		if _, there, err := base.Unchanged(r); err != nil || !there {
			return cmp.Or(err, ErrBlobGone)
		}
		return r.CheckBase(b.ID, base.ID, e.opts.FullCopyInterval)
	})
	if err == nil {
		err = b.repack(ctx, base, false)
	}
	if errors.Is(err, errNoSaving) || errors.Is(err, meta.ErrChain) {
		err = e.index.Update(ctx, func(tx *meta.Tx) error { return tx.NoteTried(b.ID, base.ID) })
	}
	return false, err
}

// sameContent reads b from the disk, as it is about to stand in for the other.
func (b *HeldBlob) sameContent(ctx context.Context, other *HeldBlob) (bool, error) {
	blobs, size := b.engine.blobs, b.Layout.ContentSize()
	if size != other.Layout.ContentSize() {
		return false, nil
	}
	for _, s := range b.chain.segments() {
		blobs.Uncache(s)
	}
	mine, theirs := b.chain.read(ctx, blobs, 0, size), other.chain.read(ctx, blobs, 0, size)
	same, err := SameBytes(mine, theirs, size)
	return same, errors.Join(err, mine.Close(), theirs.Close())
}

// replace gives b to a version that has the other blob, unless any of them has changed.
func (b *HeldBlob) replace(ctx context.Context, other *HeldBlob, o meta.Object, seq meta.Seq) (done bool, err error) {
	err = b.engine.index.Update(ctx, func(tx *meta.Tx) error {
		h, err := tx.History(o)
		v, found, atErr := h.At(seq)
		now, unchanged, ownErr := b.Unchanged(tx.Reader)
		_, otherUnchanged, otherErr := other.Unchanged(tx.Reader)
		done = found && v.Blob == other.ID && unchanged && otherUnchanged && now.Refs > 0
		if err := errors.Join(err, atErr, ownErr, otherErr); err != nil || !done {
			return err
		}
		v.Blob = b.ID
		return errors.Join(tx.RetainBlob(b.ID), tx.ReleaseBlob(other.ID), h.Update(v))
	})
	return done && err == nil, err
}
