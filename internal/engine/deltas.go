package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	// deltaRate is how many bytes of versions a second the background job packs.
	deltaRate = 64 << 20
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

// packStep visits some keys that are due, or else looks for old deltas to review.
func (e *Engine) packStep(ctx context.Context) (bool, error) {
	tasks, err := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) {
		return r.Tasks(meta.DeltaQueue, meta.Task{}, e.Now(), visitsPerStep)
	})
	if err != nil {
		return false, err
	}
	if len(tasks) == 0 {
		return e.queueOldDeltas(ctx)
	}
	return true, e.visitAll(ctx, tasks, e.deltaLimit)
}

// packAll does all the work on deltas that is queued, due or not.
func (e *Engine) packAll(ctx context.Context) error {
	for more := true; more; {
		var err error
		more, err = e.queueOldDeltas(ctx)
		if err != nil {
			return err
		}
	}
	err := e.visitQueued(ctx)
	// Those visits may have queued reviews.
	for {
		reviews, readErr := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) {
			return r.Tasks(meta.DeltaQueue, meta.Task{}, reviewTask(0).Due, visitsPerStep)
		})
		if readErr != nil || len(reviews) == 0 {
			return cmp.Or(err, readErr)
		}
		if visitErr := e.visitAll(ctx, reviews, nil); visitErr != nil {
			return cmp.Or(err, visitErr)
		}
	}
}

// visitQueued frees the orphans and visits every key that is queued.
func (e *Engine) visitQueued(ctx context.Context) error {
	err := e.freeOrphans(ctx)
	until := e.Now().Add(retryPackAfter + packEvery)
	// What a visit queues again may be met a second time, but goes no later.
	for after := (meta.Task{}); ; {
		tasks, readErr := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) { return r.Tasks(meta.DeltaQueue, after, until, visitsPerStep) })
		if readErr != nil || len(tasks) == 0 {
			return errors.Join(err, readErr, e.freeOrphans(ctx))
		}
		if after = tasks[len(tasks)-1]; err == nil {
			err = e.visitAll(ctx, tasks, nil)
		} else if later := e.visitAll(ctx, tasks, nil); ctx.Err() != nil {
			return later
		}
	}
}

func (e *Engine) visitAll(ctx context.Context, tasks []meta.Task, limit *jobs.Limit) (failure error) {
	if len(tasks) == 0 {
		return nil
	}
	e.packing.Lock()
	defer e.packing.Unlock()
	var again []meta.Task
	for _, task := range tasks {
		waits, err := e.visit(ctx, task, limit)
		if IsUnavailable(err) {
			return err
		} else if err != nil {
			failure = err
		}
		if waits || err != nil {
			retry := packTask(task.Object, e.Now().Add(retryPackAfter))
			retry.Seq = task.Seq
			again = append(again, retry)
		}
	}
	return errors.Join(failure, e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		for _, task := range tasks {
			err = errors.Join(err, tx.Dequeue(meta.DeltaQueue, task))
		}
		for _, task := range again {
			err = errors.Join(err, tx.Enqueue(meta.DeltaQueue, task))
		}
		return err
	}))
}

// visit does a task of the queue, which names a key to pack or a blob to review. It reports
// whether a migration's grace period held any of that up.
func (e *Engine) visit(ctx context.Context, task meta.Task, limit *jobs.Limit) (waits bool, err error) {
	if task.Seq != 0 {
		return e.reviewDeltas(ctx, layout.BlobID(task.Seq), limit)
	}
	waits, err = e.packKey(ctx, task.Object, limit)
	if err != nil {
		return waits, fmt.Errorf("key %q: %w", task.Key, err)
	}
	return waits, nil
}

// packed is as much of a version as packing needs.
type packed struct {
	seq     meta.Seq
	blob    layout.BlobID
	size    int64
	etag    meta.ETag
	class   meta.StorageClass
	current bool
}

// packKey makes a key's current version whole, and its others deltas, oldest first.
// It reports whether a migration's grace period held any of that up.
func (e *Engine) packKey(ctx context.Context, o meta.Object, limit *jobs.Limit) (waits bool, err error) {
	var versions []packed
	uses := make(map[layout.BlobID]int64)
	err = e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkHistory(o, func(v meta.Version) error {
			if !v.Marker && v.Secrecy.Encryption != meta.CustomerKey {
				versions = append(versions, packed{v.Seq, v.Blob, v.Size, v.ETag, v.Class, v.LastSpan().To.IsZero()})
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
	e.shareTwins(ctx, o, versions, uses, note)
	// First, or a version could not be based on one that is still based on it.
	for i := 0; i < len(versions) && ctx.Err() == nil; i++ {
		if versions[i].size >= minDelta {
			note(e.unpack(ctx, versions[i], uses))
		}
	}
	seen := make(map[layout.BlobID]int64)
	for i := len(versions) - 1; i > 0 && ctx.Err() == nil; i-- {
		// A blob that several versions have is packed at the newest of them.
		v, newer := versions[i], versions[i-1]
		if seen[v.blob]++; seen[v.blob] == uses[v.blob] && v.size >= minDelta && v.class == newer.class {
			note(e.packVersion(ctx, v, newer.blob, uses[v.blob], limit))
		}
	}
	return waits, errors.Join(err, ctx.Err())
}

var errKeptForRollback = errors.New("a migration keeps the blob for rollback")

func (b *HeldBlob) keptForRollback() bool {
	return slices.ContainsFunc(b.Migrations, func(v meta.MigrationVersion) bool { return v.State == meta.Kept })
}

// unpack makes a delta whole if it is current, or if only other keys have its base:
// a migration of this key would then leave most of its bytes behind.
func (e *Engine) unpack(ctx context.Context, v packed, uses map[layout.BlobID]int64) error {
	needed, err := View(ctx, e, func(r meta.Reader) (bool, error) {
		b, _, err := r.FindBlob(v.blob)
		if err != nil || b.Layout.Base == 0 || v.current || uses[b.Layout.Base] > 0 {
			return b.Layout.Base != 0 && v.current, err
		}
		base, err := r.Blob(b.Layout.Base)
		return base.Refs > 0, err
	})
	if err != nil || !needed {
		return err
	}
	b, err := e.HoldBlob(ctx, v.blob)
	if err != nil {
		return err
	}
	defer b.Close()
	if b.keptForRollback() {
		return errKeptForRollback
	}
	return b.repack(ctx, nil, false)
}

// withAlike calls fn with two blobs if they are kept alike, so that the bytes of one
// can stand in for those of the other.
func (e *Engine) withAlike(ctx context.Context, first, second layout.BlobID, fn func(a, b *HeldBlob) error) error {
	a, err := e.HoldBlob(ctx, first)
	if err != nil {
		return err
	}
	defer a.Close()
	b, err := e.HoldBlob(ctx, second)
	if err != nil {
		return err
	}
	defer b.Close()
	switch {
	case a.keptForRollback() || b.keptForRollback():
		return errKeptForRollback
	case a.Promise.Encryption != b.Promise.Encryption || a.placement() != b.placement():
		return nil
	}
	return fn(a, b)
}

// packVersion makes a version a delta against the next newer one, unless another
// key has its blob too, which may be current there.
func (e *Engine) packVersion(ctx context.Context, v packed, newer layout.BlobID, uses int64, limit *jobs.Limit) error {
	settled, err := View(ctx, e, func(r meta.Reader) (bool, error) {
		b, found, err := r.FindBlob(v.blob)
		return !found || b.Layout.Base != 0 || b.Tried == newer || b.Refs != uses, err
	})
	if err != nil || settled || e.opts.FullCopyInterval == 1 {
		return err
	}
	return e.withAlike(ctx, v.blob, newer, func(b, base *HeldBlob) error {
		err := e.index.View(ctx, func(r meta.Reader) error {
			if _, there, err := base.Unchanged(r); err != nil || !there {
				return cmp.Or(err, ErrBlobGone)
			}
			return r.CheckBase(b.ID, base.ID, e.opts.FullCopyInterval)
		})
		if err == nil {
			err = limit.Wait(ctx, int(v.size))
		}
		if err == nil {
			err = b.repack(ctx, base, false)
		}
		if errors.Is(err, errNoSaving) || errors.Is(err, meta.ErrChain) {
			return e.index.Update(ctx, func(tx *meta.Tx) error { return tx.NoteTried(b.ID, base.ID) })
		}
		return err
	})
}
