package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// changeKey runs fn on a key in a transaction of its own.
func (e *Engine) changeKey(ctx context.Context, bucket meta.Bucket, key meta.Key, fn func(*keyTx) (meta.Version, error)) (meta.Version, error) {
	return update(ctx, e, bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		k, err := e.openKey(ctx, tx, bucket, key)
		if err != nil {
			return meta.Version{}, err
		}
		if _, found := k.Newest(); !found {
			return meta.Version{}, fmt.Errorf("%w: %q", ErrNoSuchKey, key)
		}
		return fn(k)
	})
}

// Restore adds a version with the content, headers and tags of an older one.
func (e *Engine) Restore(ctx context.Context, ref Ref) (meta.Version, error) {
	return e.changeKey(ctx, ref.Bucket, ref.Key, func(k *keyTx) (meta.Version, error) {
		old, err := resolve(k.Reader, ref)
		switch newest, _ := k.Newest(); {
		case err != nil:
			return old, err
		case newest.Marker:
			return old, refusal.Conflict.Errorf("the key is deleted: undelete it first")
		case old.Seq == newest.Seq:
			return old, refusal.Conflict.Errorf("version %d is the current one", old.Number)
		}
		return k.restore(&old)
	})
}

// restore leaves the key's class, owner and ACL as they last were, so that going
// back neither unarchives it nor revives a grant that has been withdrawn.
func (k *keyTx) restore(old *meta.Version) (meta.Version, error) {
	if k.bucket.Versioning != meta.VersioningEnabled {
		return meta.Version{}, ErrRestoreNeedsVersioning
	}
	var last meta.Version
	err := k.Walk(func(v *meta.Version) error {
		if last = *v; v.Marker {
			return nil
		}
		return meta.ErrStop
	})
	parts, partsErr := k.Manifest(*old)
	a := old.Attributes()
	a.Class, a.ACL, a.Lock = last.Class, last.ACL, meta.Lock{}
	v := meta.NewVersion(old.Identity, old.Blob, a)
	v.Owner = last.Owner
	if err := errors.Join(err, partsErr, k.RetainBlob(v.Blob)); err != nil {
		return v, err
	}
	if err := k.add(&v, meta.Event{Action: meta.Restored, Detail: fmt.Sprintf("from version %d", old.Number)}); err != nil {
		return v, err
	}
	return v, k.adopt(&v, old, parts)
}

// adopt finishes a new version that shares the blob of another.
func (k *keyTx) adopt(v, source *meta.Version, parts meta.Manifest) (err error) {
	// The blob may be a delta, or be about to become one.
	if err = k.queuePacking(v); err == nil && parts != nil {
		err = k.PutManifest(*v, parts)
	}
	// The source's own move may still be waiting, so its class proves nothing.
	if err == nil && (v.Class != meta.Standard || source.Class != meta.Standard) {
		err = k.Enqueue(meta.MoveQueue, meta.Task{Due: k.now, Object: k.bucket.Object(k.key), Seq: v.Seq})
	}
	return err
}

// Alike reports whether two versions are known to have the same content, headers
// and tags.
func Alike(a, b *meta.Version) bool {
	return a.Blob == b.Blob && slices.Equal(a.Headers, b.Headers) && slices.Equal(a.Tags, b.Tags)
}

// Reversal is what it takes to return a key to a past moment.
type Reversal uint8

// The reversals.
const (
	// AsItWas needs nothing.
	AsItWas Reversal = iota
	// BringBack adds the version of that moment.
	BringBack
	// Cover adds a delete marker, as the key was deleted or did not exist yet.
	Cover
	// Unknown is a key whose entry of that moment has been removed. It is left alone.
	Unknown
)

// JudgeReversal returns what it takes to return a key to a view, and its version there.
func JudgeReversal(r meta.Reader, o meta.Object, view meta.View) (Reversal, meta.Version, error) {
	then, found, err := r.Shown(o, view)
	now, exists, nowErr := r.Newest(o)
	absent, err := then.Marker, errors.Join(err, nowErr)
	if !found && err == nil {
		absent, err = knownAbsent(r, o, view.At, exists)
	}
	switch {
	case err != nil || !found && !absent:
		return Unknown, then, err
	case absent && exists && !now.Marker:
		return Cover, then, nil
	case absent:
		return AsItWas, then, nil
	case !now.Marker && Alike(&then, &now):
		return AsItWas, then, nil
	}
	return BringBack, then, nil
}

// knownAbsent reports whether a key, of which no entry is from a moment, is known
// not to have been there: it came later, or its trail says that it had gone.
func knownAbsent(r meta.Reader, o meta.Object, at time.Time, exists bool) (absent bool, err error) {
	born, err := r.Born(o)
	if err != nil || born.After(at) {
		return true, err
	}
	absent = !exists
	err = r.WalkKeyEvents(o, meta.Place{}, func(_ meta.Object, e *meta.Event) error {
		switch {
		case e.Time.After(at):
			absent = false
		case absent || e.Action == meta.Deleted:
			absent = true
			return meta.ErrStop
		case slices.Contains([]meta.Action{meta.Created, meta.Updated, meta.Restored, meta.Undeleted}, e.Action):
			return meta.ErrStop
		}
		return nil
	})
	return absent, err
}

// Reverse returns a key to a view within a transaction, by adding to its history.
func (e *Engine) Reverse(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key, view meta.View) (Reversal, error) {
	reversal, then, err := JudgeReversal(tx.Reader, bucket.Object(key), view)
	if err != nil || reversal == AsItWas || reversal == Unknown {
		return reversal, err
	}
	k, err := e.openKey(ctx, tx, bucket, key)
	switch {
	case err != nil:
	case bucket.Versioning != meta.VersioningEnabled:
		err = ErrRestoreNeedsVersioning
	case reversal == BringBack:
		_, err = k.restore(&then)
	default:
		_, err = k.cover(k.actor.User, meta.Event{Detail: "by a restore"})
		err = errors.Join(err, k.finish())
	}
	return reversal, err
}

var (
	errNotDeleted  = refusal.Conflict.Errorf("the key is not deleted")
	errNothingLeft = refusal.NotFound.Errorf("the key has no version")
)

// IsNotUndeletable reports whether Undelete refused, having changed nothing.
func IsNotUndeletable(err error) bool {
	return errors.Is(err, errNotDeleted) || errors.Is(err, errNothingLeft)
}

// Undelete removes the delete markers that cover a key's newest version.
func (e *Engine) Undelete(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key) error {
	k, err := e.openKey(ctx, tx, bucket, key)
	if err != nil {
		return err
	}
	v, _ := k.Newest()
	switch versions, _ := k.Count(); {
	case versions == 0:
		return errNothingLeft
	case !v.Marker:
		return errNotDeleted
	}
	for ; v.Marker; v, _ = k.Newest() {
		if err := k.release(v, false); err != nil {
			return err
		}
	}
	return errors.Join(k.record(&v, meta.Event{Action: meta.Undeleted}), k.finish())
}

// SetArchived moves a key's current version to the class GLACIER, or back to STANDARD.
func (e *Engine) SetArchived(ctx context.Context, bucket meta.Bucket, key meta.Key, archived bool) (meta.Version, error) {
	class, action := meta.Standard, meta.Unarchived
	if archived {
		class, action = meta.Glacier, meta.Archived
	}
	return e.changeKey(ctx, bucket, key, func(k *keyTx) (meta.Version, error) {
		v, _ := k.Newest()
		if v.Marker {
			return v, refusal.Conflict.Errorf("the key is deleted: undelete it first")
		}
		if archived == (v.Class >= meta.GlacierIR) {
			return v, nil
		}
		err := errors.Join(k.reclassify(&v, class), k.record(&v, meta.Event{Action: action}), k.finish())
		return v, err
	})
}
