package engine

import (
	"context"
	"errors"
	"slices"

	"s3gateway/meta"
)

var (
	errPinned       = errors.New("it is pinned")
	errWouldUncover = errors.New("an older version that must stay would become current")
)

// ImportRemoval is a plan to remove those of a key's imported entries that the source has deleted.
type ImportRemoval struct {
	// Remove is oldest first, so that no entry in it becomes current on the way.
	Remove []meta.Version
	Kept   []KeptEntry
}

// KeptEntry is a version or delete marker that cannot be removed.
type KeptEntry struct {
	ID     meta.VersionID
	Reason error
}

// PlanImportRemoval says which of a key's imported entries, given by position, can be removed.
func (e *Engine) PlanImportRemoval(r meta.Reader, bucket meta.Bucket, key meta.Key, gone map[meta.Seq]bool) (plan ImportRemoval, err error) {
	policy, err := e.Policy(r, bucket)
	if err != nil {
		return plan, err
	}
	policy.Now = e.Now()
	rules := policy.For(key)
	// Until an entry stays, each that is met would be the current one after the removal.
	oneStays := false
	err = r.WalkHistory(bucket.Object(key), func(v meta.Version) error {
		if !gone[v.Seq] || !v.Imported() {
			oneStays = true
			return nil
		}
		refusal := checkRemoval(rules, &v, false)
		if refusal == nil && v.Pinned {
			refusal = errPinned
		}
		if refusal == nil {
			plan.Remove = append(plan.Remove, v)
			return nil
		}
		if !oneStays && len(plan.Remove) > 0 {
			plan.Kept = append(plan.Kept, KeptEntry{plan.Remove[0].ID(), errWouldUncover})
			plan.Remove = plan.Remove[1:]
		}
		oneStays = true
		plan.Kept = append(plan.Kept, KeptEntry{v.ID(), refusal})
		return nil
	})
	slices.Reverse(plan.Remove)
	return plan, err
}

// RemoveImported carries out the plan as it is now, for up to limit entries, and returns
// the part of the plan that it has carried out.
func (e *Engine) RemoveImported(ctx context.Context, bucket meta.Bucket, key meta.Key, gone map[meta.Seq]bool, limit int) (ImportRemoval, error) {
	return update(ctx, e, bucket, func(tx *meta.Tx, bucket meta.Bucket) (ImportRemoval, error) {
		plan, err := e.PlanImportRemoval(tx.Reader, bucket, key, gone)
		if err != nil || len(plan.Remove) == 0 {
			return plan, err
		}
		plan.Remove = plan.Remove[:min(limit, len(plan.Remove))]
		importer, err := e.Importer(tx, bucket, ActorOf(ctx), "")
		if err != nil {
			return plan, err
		}
		k, err := importer.keyFor(key)
		if err != nil {
			return plan, err
		}
		for _, v := range plan.Remove {
			if err := k.remove(v, Deletion{Key: key, Version: v.ID()}); err != nil {
				return plan, err
			}
			if err := k.MarkNotImported(&v); err != nil {
				return plan, err
			}
		}
		return plan, k.finish()
	})
}
