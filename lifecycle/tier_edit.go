package lifecycle

import (
	"context"
	"maps"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// tierEdit is a change to tiers or their assignments. Its dry run and its real run both
// start from prepare, so they refuse the same requests and arrive at the same limits.
type tierEdit struct {
	// tier is the one that it is about.
	tier meta.TierName
	// path or user is what it is confined to, if either is set.
	path engine.Path
	user meta.UserID
	// store checks the request, and changes the store's tiers.
	store func(meta.Reader, *engine.Tiers) error
	// assignments changes those of path's bucket. It is nil if there is no path.
	assignments func([]retention.Assignment) []retention.Assignment
}

// editedTiers is the store's tiers after a tierEdit.
type editedTiers struct {
	engine.Tiers
	changed bool
	// buckets are those whose assignments the edit can reach.
	buckets []meta.Bucket
}

func (e tierEdit) prepare(r meta.Reader) (editedTiers, error) {
	before, err := engine.ReadTiers(r)
	if err != nil {
		return editedTiers{}, err
	}
	after := engine.Tiers{Defined: slices.Clone(before.Defined), Users: make(map[meta.UserID]meta.TierName)}
	maps.Copy(after.Users, before.Users)
	if err := e.store(r, &after); err != nil {
		return editedTiers{}, err
	}
	edited := editedTiers{Tiers: after, changed: !slices.Equal(before.Defined, after.Defined) || !maps.Equal(before.Users, after.Users)}
	if e.assignments != nil {
		bucket, err := engine.FindBucket(r, e.path.Bucket)
		edited.buckets = []meta.Bucket{bucket}
		return edited, err
	}
	buckets, err := r.AllBuckets()
	edited.buckets = slices.DeleteFunc(buckets, func(b meta.Bucket) bool { return e.user != "" && b.Owner != e.user })
	return edited, err
}

// applyTierEdit makes the change, brings every bucket in line at once, and returns the edit's tier.
func (s *Service) applyTierEdit(ctx context.Context, e tierEdit) (tier retention.Tier, err error) {
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		edited, err := e.prepare(tx.Reader)
		if err != nil {
			return err
		}
		tier, _ = edited.Find(e.tier)
		for i := range edited.buckets {
			if err := edited.Assign(tx, &edited.buckets[i], e.assignments); err != nil {
				return err
			}
		}
		if !edited.changed {
			return nil
		}
		return meta.PutStoreSetting(tx, meta.TiersSetting, edited.Tiers)
	})
	return tier, err
}
