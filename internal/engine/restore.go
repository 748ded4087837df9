package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

var errDeleted = refusal.Conflict.Errorf("the key is deleted: undelete it first")

// changeKey runs fn on a key in a transaction of its own. It gives fn the ref with the
// bucket as the transaction has it.
func (e *Engine) changeKey(ctx context.Context, ref Ref, fn func(*keyTx, Ref) (meta.Version, error)) (meta.Version, error) {
	return update(ctx, e, ref.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		k, err := e.openKey(ctx, tx, bucket, ref.Key)
		if err != nil {
			return meta.Version{}, err
		}
		ref.Bucket = bucket
		return fn(k, ref)
	})
}

func (ref Ref) admitWrite(source, result *meta.Version) error {
	if ref.WriteGuard == nil {
		return nil
	}
	return ref.WriteGuard.AdmitWrite(source, result)
}

// PlanRestore returns the version that Restore would bring back, or why it would refuse.
func PlanRestore(r meta.Reader, ref Ref) (meta.Version, error) {
	old, err := resolve(r, ref)
	if err != nil {
		return old, err
	}
	o := ref.Bucket.Object(ref.Key)
	restoration, err := Restored(r, o, &old)
	if err != nil {
		return old, err
	}
	if err := ref.admitWrite(&old, &restoration.Added); err != nil {
		return old, err
	}
	newest, _, err := r.Newest(o)
	switch {
	case err != nil:
		return old, err
	case newest.Marker:
		return old, errDeleted
	case old.Seq == newest.Seq:
		return old, refusal.Conflict.Errorf("version %d is the current one", old.Number)
	case ref.Bucket.Versioning != meta.VersioningEnabled:
		return old, ErrRestoreNeedsVersioning
	}
	return old, nil
}

// Restore adds a version with the content, headers and tags of an older one.
func (e *Engine) Restore(ctx context.Context, ref Ref) (meta.Version, error) {
	return e.changeKey(ctx, ref, func(k *keyTx, ref Ref) (meta.Version, error) {
		old, err := PlanRestore(k.Reader, ref)
		if err != nil {
			return old, err
		}
		return k.restore(&old)
	})
}

// Restoration is what restoring an old version comes to.
type Restoration struct {
	// Added has the source's owner, and only the grants that the key's last version has too.
	// Its class is the last version's, so that going back does not unarchive the key.
	Added meta.Version
	// Narrows says that Added lacks some access that the source or the last version gives.
	Narrows bool
}

// Restored returns what restoring an old version adds.
func Restored(r meta.Reader, o meta.Object, old *meta.Version) (Restoration, error) {
	var last meta.Version
	err := r.WalkHistory(o, func(v meta.Version) error {
		if v.Marker {
			return nil
		}
		last = v
		return meta.ErrStop
	})
	v := restoredOver(old, &last)
	return Restoration{Added: v, Narrows: givesLess(&v, old) || givesLess(&v, &last)}, err
}

func restoredOver(old, last *meta.Version) meta.Version {
	a := old.Attributes()
	a.Class, a.ACL, a.Lock = last.Class, restoredACL(old, last), meta.Lock{}
	v := meta.NewVersion(old.Identity, old.Blob, a)
	v.Owner = old.Owner
	return v
}

func (k *keyTx) restore(old *meta.Version) (meta.Version, error) {
	restoration, err := Restored(k.Reader, k.bucket.Object(k.key), old)
	v := restoration.Added
	if err != nil {
		return v, err
	}
	parts, err := k.Manifest(*old)
	if err != nil {
		return v, err
	}
	if err := k.RetainBlob(v.Blob); err != nil {
		return v, err
	}
	if err := k.add(&v, meta.Event{Action: meta.Restored, Detail: restoredFrom(old)}); err != nil {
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
// In a bucket that has ACLs, a key also differs if restoring it would change its owner or grants.
func JudgeReversal(r meta.Reader, o meta.Object, view meta.View, hasACLs bool) (Reversal, meta.Version, error) {
	then, found, err := r.Shown(o, view)
	now, exists, nowErr := r.Newest(o)
	absent, err := then.Marker, errors.Join(err, nowErr)
	switch {
	case found || err != nil:
	case view.Snapshot != 0:
		// Nothing is removed from a snapshot.
		absent = true
	default:
		absent, err = knownAbsent(r, o, view.At, exists)
	}
	switch {
	case err != nil || !found && !absent:
		return Unknown, then, err
	case absent && exists && !now.Marker:
		return Cover, then, nil
	case absent:
		return AsItWas, then, nil
	case now.Marker || hasACLs && !keepsAccess(&then, &now):
		return BringBack, then, nil
	}
	same, err := standsFor(r, o, &now, &then)
	if same {
		return AsItWas, then, err
	}
	return BringBack, then, err
}

func restoredFrom(source *meta.Version) string { return fmt.Sprintf("from version %d", source.Number) }

// standsFor reports whether a version is known to be like an older one. One that was restored
// from it gets a blob of its own when it moves to another class, and then only its event tells.
func standsFor(r meta.Reader, o meta.Object, v, older *meta.Version) (same bool, err error) {
	if Alike(v, older) {
		return true, nil
	}
	if v.ETag != older.ETag || !slices.Equal(v.Headers, older.Headers) || !slices.Equal(v.Tags, older.Tags) {
		return false, nil
	}
	err = r.WalkKeyEvents(o, meta.Place{}, func(_ meta.Object, e *meta.Event) error {
		same = e.Action == meta.Restored && e.Version == v.ID() && e.Detail == restoredFrom(older)
		if same || e.Time.Before(v.Modified) {
			return meta.ErrStop
		}
		return nil
	})
	return same, err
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

// Reverse carries out what JudgeReversal has returned in the same transaction, by adding
// to the key's history. It returns what the key's tier did within that write.
func (e *Engine) Reverse(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key, reversal Reversal, then *meta.Version) ([]retention.Event, error) {
	if reversal == AsItWas || reversal == Unknown {
		return nil, nil
	}
	if bucket.Versioning != meta.VersioningEnabled {
		return nil, ErrRestoreNeedsVersioning
	}
	k, err := e.openKey(ctx, tx, bucket, key)
	if err != nil {
		return nil, err
	}
	if reversal == BringBack {
		_, err := k.restore(then)
		return k.done, err
	}
	if _, err := k.cover(k.actor.User, meta.Event{Detail: "by a restore"}); err != nil {
		return nil, err
	}
	return nil, k.finish()
}

var (
	errNotDeleted  = refusal.Conflict.Errorf("the key is not deleted")
	errNothingLeft = refusal.NotFound.Errorf("the key has no version")
)

// IsNotUndeletable reports whether Undelete refused, having changed nothing.
func IsNotUndeletable(err error) bool {
	return errors.Is(err, errNotDeleted) || errors.Is(err, errNothingLeft)
}

// PlanUndelete returns the delete markers that Undelete would remove, or why it would refuse.
func PlanUndelete(r meta.Reader, o meta.Object) (markers []meta.VersionID, err error) {
	covers := false
	err = r.WalkHistory(o, func(v meta.Version) error {
		if !v.Marker {
			covers = true
			return meta.ErrStop
		}
		markers = append(markers, v.ID())
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case !covers:
		return nil, errNothingLeft
	case len(markers) == 0:
		return nil, errNotDeleted
	}
	return markers, nil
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

// PlanArchive returns a key's current version, and the class that SetArchived would leave it in.
func PlanArchive(r meta.Reader, ref Ref, archived bool) (meta.Version, meta.StorageClass, error) {
	v, err := resolve(r, ref)
	if _, deleted := errors.AsType[*MarkerError](err); deleted {
		return v, v.Class, errDeleted
	}
	if errors.Is(err, ErrNoSuchKey) {
		return v, v.Class, fmt.Errorf("%w: %q", err, ref.Key)
	}
	if err != nil {
		return v, v.Class, err
	}
	result := v
	switch {
	case archived == (v.Class >= meta.GlacierIR):
	case archived:
		result.Class = meta.Glacier
	default:
		result.Class = meta.Standard
	}
	return v, result.Class, ref.admitWrite(&v, &result)
}

// SetArchived moves a key's current version to the class GLACIER, or back to STANDARD.
// ref names no version.
func (e *Engine) SetArchived(ctx context.Context, ref Ref, archived bool) (meta.Version, error) {
	action := meta.Unarchived
	if archived {
		action = meta.Archived
	}
	return e.changeKey(ctx, ref, func(k *keyTx, ref Ref) (meta.Version, error) {
		v, class, err := PlanArchive(k.Reader, ref, archived)
		if err != nil || class == v.Class {
			return v, err
		}
		if err := k.reclassify(&v, class); err != nil {
			return v, err
		}
		if err := k.record(&v, meta.Event{Action: action}); err != nil {
			return v, err
		}
		return v, k.finish()
	})
}
