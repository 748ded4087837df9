package engine

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// A purged version stays in the packs while another key's delta is based on it. That delta is
// made whole, which damage can prevent. No other record says which key an orphan was of, so a
// purge notes those that it leaves: only a purge of that key fails for them, however often it
// is repeated.

// purgedBase is an entry of meta.PurgedBasesSetting.
type purgedBase struct {
	Bucket meta.BucketID `json:"bucket"`
	Key    meta.Key      `json:"key"`
	Blob   layout.BlobID `json:"blob"`
}

// DamagedBase is a removed version that cannot be erased, since a delta against it cannot be rebuilt.
type DamagedBase struct {
	// PurgedFrom has the purged keys that it may be a version of.
	PurgedFrom []meta.Object
	// NeededBy is a version that rests on it.
	NeededBy meta.VersionName
	Cause    error
}

// DamagedBasesError says that Expunge has erased everything but these.
type DamagedBasesError struct{ Bases []DamagedBase }

func (e *DamagedBasesError) Error() string {
	return fmt.Sprintf("damage keeps %d removed versions from being erased: %v", len(e.Bases), e.Bases[0].Cause)
}

// blobsBelow returns the blobs of some versions, and all that those are based on.
func blobsBelow(r meta.Reader, versions []meta.Version) ([]layout.BlobID, error) {
	seen := make(map[layout.BlobID]bool)
	for i := range versions {
		for id := versions[i].Blob; id != 0 && !seen[id]; {
			b, _, err := r.FindBlob(id)
			if err != nil {
				return nil, err
			}
			seen[id] = true
			id = b.Layout.Base
		}
	}
	return slices.Sorted(maps.Keys(seen)), nil
}

// notePurgedBases records those of a purged key's blobs that are left as orphans.
func notePurgedBases(tx *meta.Tx, o meta.Object, blobs []layout.BlobID) error {
	var left []purgedBase
	for _, id := range blobs {
		b, found, err := tx.FindBlob(id)
		if err != nil {
			return err
		}
		if found && b.Refs == 0 {
			left = append(left, purgedBase{o.Bucket, o.Key, id})
		}
	}
	if len(left) == 0 {
		return nil
	}
	noted, err := meta.GetStoreSetting[[]purgedBase](tx.Reader, meta.PurgedBasesSetting)
	if err != nil {
		return err
	}
	return meta.PutStoreSetting(tx, meta.PurgedBasesSetting, append(noted, left...))
}

// forgetErasedBases drops the notes of the bases that are gone, and returns the others.
func (e *Engine) forgetErasedBases(ctx context.Context) (left []purgedBase, err error) {
	err = e.index.Update(ctx, func(tx *meta.Tx) error {
		noted, err := meta.GetStoreSetting[[]purgedBase](tx.Reader, meta.PurgedBasesSetting)
		if err != nil {
			return err
		}
		left = nil
		for _, base := range noted {
			_, found, err := tx.FindBlob(base.Blob)
			if err != nil {
				return err
			}
			if found {
				left = append(left, base)
			}
		}
		if len(left) == len(noted) {
			return nil
		}
		return meta.PutStoreSetting(tx, meta.PurgedBasesSetting, left)
	})
	return left, err
}

// eraseOrphans frees every orphan, and returns those that damage keeps.
func (e *Engine) eraseOrphans(ctx context.Context) ([]DamagedBase, error) {
	orphans, err := View(ctx, e, func(r meta.Reader) ([]meta.Task, error) {
		return r.Tasks(meta.OrphanQueue, meta.Task{}, e.Now(), math.MaxInt)
	})
	if err != nil {
		return nil, err
	}
	damage := make(map[layout.BlobID]error)
	for _, task := range orphans {
		id := layout.BlobID(task.Seq)
		err := e.eraseOrphan(ctx, id)
		if isOnlyDamage(err) {
			damage[id] = err
		} else if err != nil {
			return nil, err
		}
	}
	purged, err := e.forgetErasedBases(ctx)
	if err != nil || len(damage) == 0 {
		return nil, err
	}
	return View(ctx, e, func(r meta.Reader) ([]DamagedBase, error) { return describeDamagedBases(r, damage, purged) })
}

func (e *Engine) eraseOrphan(ctx context.Context, id layout.BlobID) error {
	// A migration's swap can win a race against a rebase, but only once.
	for range 3 {
		if err := e.freeOrphan(ctx, id, true); err != nil {
			return err
		}
		there, err := View(ctx, e, func(r meta.Reader) (bool, error) {
			_, there, err := r.FindBlob(id)
			return there, err
		})
		if err != nil || !there {
			return err
		}
	}
	return refusal.Conflict.Errorf("the keys are gone, but the base of a delta could not be freed yet: purge again")
}

func describeDamagedBases(r meta.Reader, damage map[layout.BlobID]error, purged []purgedBase) (bases []DamagedBase, err error) {
	// needs has for each orphan that is still there a blob that rests on it and that a version has.
	needs := make(map[layout.BlobID]layout.BlobID)
	for id := range damage {
		above, err := liveDependent(r, id)
		if err != nil {
			return nil, err
		}
		if above != 0 {
			needs[id] = above
		}
	}
	names, err := nameBlobs(r, slices.Collect(maps.Values(needs)))
	if err != nil {
		return nil, err
	}
	for _, id := range slices.Sorted(maps.Keys(needs)) {
		base := DamagedBase{NeededBy: names[needs[id]], Cause: damage[id]}
		for _, p := range purged {
			if p.Blob == id {
				base.PurgedFrom = append(base.PurgedFrom, meta.Object{Bucket: p.Bucket, Key: p.Key})
			}
		}
		bases = append(bases, base)
	}
	return bases, nil
}

// liveDependent returns a blob that rests on one and is no orphan, or zero.
func liveDependent(r meta.Reader, id layout.BlobID) (layout.BlobID, error) {
	for range meta.MaxChain {
		dependents, err := r.Dependents(id)
		if err != nil || len(dependents) == 0 {
			return 0, err
		}
		id = dependents[0]
		b, err := r.Blob(id)
		if err != nil || b.Refs > 0 {
			return id, err
		}
	}
	return id, nil
}

// nameBlobs returns a version for each of some blobs. It may read every version's record.
func nameBlobs(r meta.Reader, ids []layout.BlobID) (map[layout.BlobID]meta.VersionName, error) {
	buckets, err := r.BucketNames()
	if err != nil {
		return nil, err
	}
	wanted := make(map[layout.BlobID]bool)
	for _, id := range ids {
		wanted[id] = true
	}
	names := make(map[layout.BlobID]meta.VersionName)
	err = r.WalkVersions(meta.Scope{}, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		if len(names) == len(wanted) {
			return meta.ErrStop
		}
		if wanted[v.Blob] {
			names[v.Blob] = meta.VersionName{Bucket: buckets[o.Bucket], Key: o.Key, Version: v.ID()}
		}
		return nil
	})
	return names, err
}
