package lifecycle

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// TierChange defines a tier, or changes the limits that it names. Zero lifts one.
type TierChange struct {
	Name         meta.TierName   `json:"name"`
	MaxVersions  *int64          `json:"max_versions,omitempty"`
	MaxAge       *units.Duration `json:"max_age,omitempty"`
	Trash        *units.Duration `json:"trash,omitempty"`
	MaxPerFolder *int64          `json:"max_per_folder,omitempty"`
	EventAge     *units.Duration `json:"event_age,omitempty"`
}

// SetTier changes a tier wherever it is assigned.
func (s *Service) SetTier(ctx context.Context, c TierChange) (tier retention.Tier, err error) {
	err = s.changeTiers(ctx, func(tiers *engine.Tiers) error {
		old, _ := tiers.Find(c.Name)
		tier = retention.Tier{
			Name:        c.Name,
			MaxVersions: *cmp.Or(c.MaxVersions, &old.MaxVersions), MaxPerFolder: *cmp.Or(c.MaxPerFolder, &old.MaxPerFolder),
			MaxAge: *cmp.Or(c.MaxAge, &old.MaxAge), Trash: *cmp.Or(c.Trash, &old.Trash), EventAge: *cmp.Or(c.EventAge, &old.EventAge),
		}
		if err := tier.Validate(); err != nil {
			return refusal.Invalid.Errorf("%v", err)
		}
		tiers.Defined = append(slices.DeleteFunc(tiers.Defined, func(t retention.Tier) bool { return t.Name == c.Name }), tier)
		return nil
	})
	return tier, err
}

// changeTiers edits the store's tiers, and brings every bucket in line at once.
func (s *Service) changeTiers(ctx context.Context, edit func(*engine.Tiers) error) error {
	return s.index.Update(ctx, func(tx *meta.Tx) error {
		tiers, err := engine.ReadTiers(tx.Reader)
		if err == nil {
			err = edit(&tiers)
		}
		if err != nil {
			return err
		}
		buckets, err := tx.AllBuckets()
		for i := range buckets {
			err = errors.Join(err, tiers.Assign(tx, &buckets[i], nil))
		}
		return errors.Join(err, meta.PutStoreSetting(tx, meta.TiersSetting, tiers))
	})
}

// Assignment gives a tier to a path, or to all buckets of a user.
type Assignment struct {
	Tier meta.TierName `json:"tier"`
	engine.Path
	User meta.UserID `json:"user,omitempty"`
}

// Assign assigns a tier. The tier "none" takes an assignment away.
func (s *Service) Assign(ctx context.Context, a Assignment) (Assignment, error) {
	if (a.User == "") == (a.Path == engine.Path{}) {
		return a, refusal.Invalid.Errorf("a tier is assigned either to a path or to a user")
	}
	known := func(tiers engine.Tiers) error {
		if _, found := tiers.Find(a.Tier); !found && a.Tier != retention.NoTier {
			return refusal.NotFound.Errorf("there is no tier %q", a.Tier)
		}
		return nil
	}
	if a.User != "" {
		return a, s.changeTiers(ctx, func(tiers *engine.Tiers) error {
			if tiers.Users == nil {
				tiers.Users = make(map[meta.UserID]meta.TierName)
			}
			if tiers.Users[a.User] = a.Tier; a.Tier == retention.NoTier {
				delete(tiers.Users, a.User)
			}
			return known(*tiers)
		})
	}
	return a, s.index.Update(ctx, func(tx *meta.Tx) error {
		tiers, err := engine.ReadTiers(tx.Reader)
		bucket, bucketErr := engine.FindBucket(tx.Reader, a.Bucket)
		if err := cmp.Or(err, bucketErr, known(tiers)); err != nil {
			return err
		}
		return tiers.Assign(tx, &bucket, func(all []retention.Assignment) []retention.Assignment {
			all = slices.DeleteFunc(all, func(old retention.Assignment) bool { return old.Prefix == a.Prefix })
			if a.Tier != retention.NoTier {
				all = append(all, retention.Assignment{Prefix: a.Prefix, Tier: retention.Tier{Name: a.Tier}})
			}
			slices.SortFunc(all, func(a, b retention.Assignment) int { return cmp.Compare(a.Prefix, b.Prefix) })
			return all
		})
	})
}

// Tiers lists the tiers and where they are assigned.
type Tiers struct {
	Tiers       []retention.Tier `json:"tiers"`
	Assignments []Assignment     `json:"assignments"`
	Enforced    bool             `json:"enforced"`
}

// Tiers returns the tiers and their assignments.
func (s *Service) Tiers(ctx context.Context) (Tiers, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (list Tiers, err error) {
		tiers, err := engine.ReadTiers(r)
		buckets, bucketsErr := r.AllBuckets()
		if err := errors.Join(err, bucketsErr); err != nil {
			return list, err
		}
		list = Tiers{Tiers: tiers.All(), Enforced: !s.engine.TiersSuspended()}
		for _, user := range slices.Sorted(maps.Keys(tiers.Users)) {
			list.Assignments = append(list.Assignments, Assignment{Tier: tiers.Users[user], User: user})
		}
		for _, b := range buckets {
			policy, err := s.engine.Policy(r, b)
			if err != nil {
				return list, err
			}
			for _, a := range policy.Tiers {
				if !a.FromOwner {
					list.Assignments = append(list.Assignments, Assignment{Tier: a.Tier.Name, Path: engine.Path{Bucket: b.Name, Prefix: a.Prefix}})
				}
			}
		}
		return list, nil
	})
}
