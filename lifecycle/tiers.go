package lifecycle

import (
	"cmp"
	"context"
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
func (s *Service) SetTier(ctx context.Context, c TierChange) (retention.Tier, error) {
	return s.applyTierEdit(ctx, c.edit())
}

func (c TierChange) edit() tierEdit {
	return tierEdit{tier: c.Name, store: func(_ meta.Reader, tiers *engine.Tiers) error {
		old, _ := tiers.Find(c.Name)
		tier := retention.Tier{
			Name:        c.Name,
			MaxVersions: *cmp.Or(c.MaxVersions, &old.MaxVersions), MaxPerFolder: *cmp.Or(c.MaxPerFolder, &old.MaxPerFolder),
			MaxAge: *cmp.Or(c.MaxAge, &old.MaxAge), Trash: *cmp.Or(c.Trash, &old.Trash), EventAge: *cmp.Or(c.EventAge, &old.EventAge),
		}
		if err := tier.Validate(); err != nil {
			return refusal.Invalid.Errorf("%v", err)
		}
		if tier != old {
			tiers.Defined = append(withoutTier(tiers.Defined, c.Name), tier)
		}
		return nil
	}}
}

func withoutTier(tiers []retention.Tier, name meta.TierName) []retention.Tier {
	return slices.DeleteFunc(slices.Clone(tiers), func(t retention.Tier) bool { return t.Name == name })
}

// RemoveTier removes a tier that is assigned nowhere, and returns the zero Tier. A built-in
// tier that was changed gets its own limits back instead, and is returned with them.
func (s *Service) RemoveTier(ctx context.Context, name meta.TierName) (retention.Tier, error) {
	return s.applyTierEdit(ctx, s.removal(name))
}

func (s *Service) removal(name meta.TierName) tierEdit {
	return tierEdit{tier: name, store: func(r meta.Reader, tiers *engine.Tiers) error {
		if _, found := tiers.Find(name); !found {
			return noSuchTier(name)
		}
		remaining := withoutTier(tiers.Defined, name)
		if len(remaining) == len(tiers.Defined) {
			return refusal.Conflict.Errorf("tier %s is built in, and cannot be removed", name)
		}
		tiers.Defined = remaining
		if _, builtIn := tiers.Find(name); builtIn {
			return nil
		}
		// Its keys would fall to another tier, which may keep less. That is a decision for each place.
		assignments, err := s.assignments(r, *tiers)
		if err != nil {
			return err
		}
		assignments = slices.DeleteFunc(assignments, func(a Assignment) bool { return a.Tier != name })
		if len(assignments) == 0 {
			return nil
		}
		place := assignments[0].Label()
		if assignments[0].User != "" {
			place = "--user " + string(assignments[0].User)
		}
		return refusal.Conflict.Errorf("tier %s is in use: take away each assignment that `gateway tier list` shows, starting with `gateway tier assign none %s`", name, place)
	}}
}

func noSuchTier(name meta.TierName) error {
	return refusal.NotFound.Errorf("there is no tier %q", name)
}

// Assignment gives a tier to a path, or to all buckets of a user.
type Assignment struct {
	Tier meta.TierName `json:"tier"`
	engine.Path
	User meta.UserID `json:"user,omitempty"`
}

// Assign assigns a tier. The tier "none" takes an assignment away.
func (s *Service) Assign(ctx context.Context, a Assignment) (Assignment, error) {
	_, err := s.applyTierEdit(ctx, a.edit())
	return a, err
}

func (a Assignment) edit() tierEdit {
	edit := tierEdit{tier: a.Tier, path: a.Path, user: a.User, store: a.editStore}
	if a.User == "" {
		edit.assignments = a.editBucket
	}
	return edit
}

func (a Assignment) editStore(_ meta.Reader, tiers *engine.Tiers) error {
	_, found := tiers.Find(a.Tier)
	switch {
	case (a.User == "") == (a.Path == engine.Path{}):
		return refusal.Invalid.Errorf("a tier is assigned either to a path or to a user")
	case !found && a.Tier != retention.NoTier:
		return noSuchTier(a.Tier)
	case a.User == "":
	case a.Tier == retention.NoTier:
		delete(tiers.Users, a.User)
	default:
		tiers.Users[a.User] = a.Tier
	}
	return nil
}

func (a Assignment) editBucket(all []retention.Assignment) []retention.Assignment {
	all = slices.DeleteFunc(all, func(old retention.Assignment) bool { return old.Prefix == a.Prefix })
	if a.Tier != retention.NoTier {
		all = append(all, retention.Assignment{Prefix: a.Prefix, Tier: retention.Tier{Name: a.Tier}})
	}
	slices.SortFunc(all, func(a, b retention.Assignment) int { return cmp.Compare(a.Prefix, b.Prefix) })
	return all
}

// Tiers lists the tiers and where they are assigned.
type Tiers struct {
	Tiers       []retention.Tier `json:"tiers"`
	Assignments []Assignment     `json:"assignments"`
	Enforced    bool             `json:"enforced"`
}

// Tiers returns the tiers and their assignments.
func (s *Service) Tiers(ctx context.Context) (Tiers, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (Tiers, error) {
		tiers, err := engine.ReadTiers(r)
		if err != nil {
			return Tiers{}, err
		}
		assignments, err := s.assignments(r, tiers)
		return Tiers{Tiers: tiers.All(), Assignments: assignments, Enforced: !s.engine.TiersSuspended()}, err
	})
}

func (s *Service) assignments(r meta.Reader, tiers engine.Tiers) ([]Assignment, error) {
	var all []Assignment
	for _, user := range slices.Sorted(maps.Keys(tiers.Users)) {
		all = append(all, Assignment{Tier: tiers.Users[user], User: user})
	}
	buckets, err := r.AllBuckets()
	if err != nil {
		return nil, err
	}
	for _, b := range buckets {
		policy, err := s.engine.Policy(r, b)
		if err != nil {
			return nil, err
		}
		for _, a := range policy.Tiers {
			if !a.FromOwner {
				all = append(all, Assignment{Tier: a.Tier.Name, Path: engine.Path{Bucket: b.Name, Prefix: a.Prefix}})
			}
		}
	}
	return all, nil
}
