package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// Destination says where a new version goes, and on what conditions.
type Destination struct {
	Bucket     meta.Bucket
	Key        meta.Key
	Owner      meta.UserID
	Conditions Conditions
	// AddsOnly refuses a write that would replace a version. What the bucket's
	// rules and tiers remove as a result is not the writer's doing.
	AddsOnly bool
	// CustomerKey is the key behind a Secrecy of meta.CustomerKey.
	CustomerKey *CustomerKey
}

// bucketTx is a transaction's view of one bucket.
type bucketTx struct {
	*meta.Tx
	engine *Engine
	bucket meta.Bucket
	policy retention.Policy
	actor  meta.Actor
	// done lists what rules and tiers did.
	done []retention.Event
}

func (e *Engine) inBucket(tx *meta.Tx, bucket meta.Bucket, actor meta.Actor) (*bucketTx, error) {
	policy, err := e.Policy(tx.Reader, bucket)
	return &bucketTx{Tx: tx, engine: e, bucket: bucket, policy: policy, actor: actor}, err
}

// keyTx is a change to one key's history. It ends with finish.
type keyTx struct {
	*bucketTx
	*meta.History
	key    meta.Key
	rules  retention.KeyPolicy
	now    time.Time
	filing meta.Filing
}

func (b *bucketTx) open(key meta.Key) (*keyTx, error) {
	h, err := b.History(b.bucket.Object(key))
	h.Epoch = b.bucket.Epoch
	b.policy.Now = b.engine.opts.Now()
	return &keyTx{bucketTx: b, History: h, key: key, rules: b.policy.For(key), now: b.policy.Now, filing: h.Filing()}, err
}

func (e *Engine) openKey(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key) (*keyTx, error) {
	b, err := e.inBucket(tx, bucket, ActorOf(ctx))
	if err != nil {
		return nil, err
	}
	return b.open(key)
}

// commit makes v the newest entry of the key. Every version and delete marker
// comes into being here. The caller has given v's blob a reference for it.
//
// An imported one has an admission. It keeps its id and time, and may go into a
// place that was kept for it further down.
func (k *keyTx) commit(v *meta.Version, imported *meta.Admission) (err error) {
	null := k.bucket.Versioning != meta.VersioningEnabled
	if imported != nil {
		null = v.SourceID == meta.NullVersion
	}
	var old meta.Version
	var replaces bool
	if null {
		if old, replaces, err = k.Find(meta.NullVersion); err != nil {
			return err
		}
	}
	// The new entry comes first, or the version under the old null one would be
	// recorded as current for an instant.
	covered, _ := k.Newest()
	if imported != nil {
		err = k.Import(v, *imported, k.now)
	} else {
		err = k.Append(v, null, k.now)
	}
	switch {
	case err != nil:
		return err
	case replaces:
		return k.release(old, false)
	case null:
		return nil
	}
	return k.queuePacking(&covered)
}

// release removes a version or delete marker for good. Every removal ends here,
// so this is where locks and snapshots hold against any caller.
func (k *keyTx) release(v meta.Version, bypass bool) error {
	if err := checkRemoval(k.rules, &v, bypass); err != nil {
		return err
	}
	was, _ := k.Newest()
	err := k.Remove(v, k.now)
	// What this uncovers may be a delta.
	if uncovered, _ := k.Newest(); uncovered.Seq != was.Seq {
		err = errors.Join(err, k.queuePacking(&uncovered))
	}
	// Deltas against its blob must not come to rest on another key's version alone.
	if versions, _ := k.Count(); versions > 0 && k.bucket.Versioning != meta.Unversioned {
		err = errors.Join(err, k.queuePacking(&v))
	}
	if err != nil || v.Marker {
		return err
	}
	return k.ReleaseBlob(v.Blob)
}

// commitVersion commits a client's version if dst's conditions hold.
func (k *keyTx) commitVersion(dst Destination, v *meta.Version) error {
	newest, found := k.Newest()
	if err := dst.Conditions.checkWrite(&newest.Summary, found); err != nil {
		return err
	}
	if dst.AddsOnly && k.bucket.Versioning != meta.VersioningEnabled {
		if _, replaces, err := k.Find(meta.NullVersion); err != nil || replaces {
			return cmp.Or(err, ErrWouldDestroy)
		}
	}
	if v.Owner = dst.Owner; found && !newest.Marker {
		return k.add(v, meta.Event{Action: meta.Updated})
	}
	if found {
		// The version under the delete marker has a newer one only now.
		if err := k.queuePacking(v); err != nil {
			return err
		}
	}
	return k.add(v, meta.Event{Action: meta.Created})
}

// add commits a version with content, and applies the limits of the key's tier.
func (k *keyTx) add(v *meta.Version, event meta.Event) error {
	if err := k.applyLock(v); err != nil {
		return err
	}
	if err := k.commit(v, nil); err != nil {
		return err
	}
	return errors.Join(k.record(v, event), k.finishTrimmed())
}

// cover commits a delete marker.
func (k *keyTx) cover(owner meta.UserID, event meta.Event) (meta.Version, error) {
	marker := meta.Version{Summary: meta.Summary{Marker: true, Owner: cmp.Or(owner, k.bucket.Owner)}}
	if err := k.commit(&marker, nil); err != nil {
		return marker, err
	}
	event.Action = meta.Deleted
	return marker, k.record(&marker, event)
}
