package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// LatestSnapshot stands for a bucket's newest snapshot.
const LatestSnapshot = ^meta.SnapshotNumber(0)

// ParseSnapshot reads "latest" or a number. Anything else gives one that is never found.
func ParseSnapshot(text string) meta.SnapshotNumber {
	if text == "latest" {
		return LatestSnapshot
	}
	n, _ := strconv.ParseUint(text, 10, 63)
	return meta.SnapshotNumber(n)
}

// FindSnapshot looks up a snapshot by number, or LatestSnapshot.
func FindSnapshot(r meta.Reader, bucket meta.Bucket, n meta.SnapshotNumber) (s meta.Snapshot, err error) {
	if n == LatestSnapshot {
		err = r.WalkSnapshots(bucket.ID, 0, func(newest meta.Snapshot) error { s = newest; return meta.ErrStop })
	} else {
		s, _, err = r.Snapshot(bucket.ID, n)
	}
	if err == nil && s.Number == 0 {
		err = ErrNoSuchSnapshot
	}
	return s, err
}

// Publish freezes the keys with a prefix as the bucket's next snapshot. It only
// raises the bucket's epoch. Every write reads that in its own transaction, and
// so falls wholly before the snapshot or wholly after it.
func (e *Engine) Publish(ctx context.Context, bucket meta.Bucket, prefix meta.Key, note string) (meta.Snapshot, error) {
	return e.PublishIf(ctx, bucket, prefix, note, func(meta.Reader, meta.Bucket) error { return nil })
}

// PublishIf is Publish, unless admit refuses. That runs in the same transaction, and so sees
// exactly the versions that the snapshot will hold.
func (e *Engine) PublishIf(ctx context.Context, bucket meta.Bucket, prefix meta.Key, note string, admit func(meta.Reader, meta.Bucket) error) (meta.Snapshot, error) {
	return update(ctx, e, bucket, func(tx *meta.Tx, b meta.Bucket) (meta.Snapshot, error) {
		if b.Versioning != meta.VersioningEnabled {
			return meta.Snapshot{}, ErrSnapshotNeedsVersioning
		}
		if err := admit(tx.Reader, b); err != nil {
			return meta.Snapshot{}, err
		}
		b.Epoch++
		s := meta.Snapshot{Number: b.Epoch, Prefix: prefix, Published: e.opts.Now().UTC(), Author: ActorOf(ctx).User, Note: note}
		frozen, err := e.snapshots.read(b, meta.SnapshotSetting, within(tx.Reader))
		frozen = append(slices.Clip(frozen), retention.Frozen{Number: s.Number, Prefix: prefix})
		return s, errors.Join(err, tx.PutSnapshot(b.ID, s), putList(tx, &b, meta.SnapshotSetting, frozen))
	})
}

// DeleteSnapshot deletes a snapshot, and has rules and tiers look again at what it held.
func (e *Engine) DeleteSnapshot(ctx context.Context, bucket meta.Bucket, n meta.SnapshotNumber) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		s, err := FindSnapshot(tx.Reader, *b, n)
		if err != nil {
			return err
		}
		frozen, err := e.snapshots.read(*b, meta.SnapshotSetting, within(tx.Reader))
		frozen = slices.DeleteFunc(slices.Clone(frozen), func(f retention.Frozen) bool { return f.Number == s.Number })
		return errors.Join(err, tx.DeleteSnapshot(b.ID, s.Number), putList(tx, b, meta.SnapshotSetting, frozen), rescan(tx, *b))
	})
}

// checkRemoval says what keeps a version from being removed by anyone, or returns nil.
func checkRemoval(rules retention.KeyPolicy, v *meta.Version, bypass bool) error {
	if n := rules.Snapshot(v); n != 0 {
		return fmt.Errorf("%w %d", ErrInSnapshot, n)
	}
	return checkLock(v, rules.AsOf(), bypass)
}
