package engine

import (
	"errors"
	"slices"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// Tiers is the store's tiers, and which of them the users have. Assignments to
// buckets and prefixes are kept with each bucket.
type Tiers struct {
	// Defined adds to the built-in tiers, or replaces them by name.
	Defined []retention.Tier
	Users   map[meta.UserID]meta.TierName
}

// ReadTiers returns the store's tiers.
func ReadTiers(r meta.Reader) (Tiers, error) {
	return meta.GetStoreSetting[Tiers](r, meta.TiersSetting)
}

// All returns every tier, the built-in ones first.
func (t Tiers) All() []retention.Tier {
	all := retention.BuiltInTiers()
	for _, tier := range t.Defined {
		if at := slices.IndexFunc(all, func(other retention.Tier) bool { return other.Name == tier.Name }); at >= 0 {
			all[at] = tier
		} else {
			all = append(all, tier)
		}
	}
	return all
}

// Find looks up a tier.
func (t Tiers) Find(name meta.TierName) (retention.Tier, bool) {
	for _, tier := range t.All() {
		if tier.Name == name {
			return tier, true
		}
	}
	return retention.Tier{}, false
}

// Resolve returns a bucket's assignments with the tiers' present limits and its
// owner's present tier, after edit, which may be nil, has changed those of its paths.
func (t Tiers) Resolve(before []retention.Assignment, owner meta.UserID, edit func([]retention.Assignment) []retention.Assignment) []retention.Assignment {
	after := slices.DeleteFunc(slices.Clone(before), func(a retention.Assignment) bool { return a.FromOwner })
	if edit != nil {
		after = edit(after)
	}
	if name := t.Users[owner]; name != "" {
		after = slices.Insert(after, 0, retention.Assignment{Tier: retention.Tier{Name: name}, FromOwner: true})
	}
	for i := range after {
		after[i].Tier, _ = t.Find(after[i].Tier.Name)
	}
	return after
}

// Assign stores what Resolve returns. If that changes anything, the bucket's keys
// are judged again.
func (t Tiers) Assign(tx *meta.Tx, b *meta.Bucket, edit func([]retention.Assignment) []retention.Assignment) error {
	before, _, err := meta.GetSetting[[]retention.Assignment](tx.Reader, b.ID, meta.TierSetting)
	if err != nil {
		return err
	}
	after := t.Resolve(before, b.Owner, edit)
	if slices.Equal(before, after) {
		return nil
	}
	return errors.Join(putList(tx, b, meta.TierSetting, after), tx.RequestScan(meta.Scope{Bucket: b.ID}, false))
}
