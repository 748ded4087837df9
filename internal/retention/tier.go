package retention

import (
	"errors"
	"strings"

	"github.com/dustin/go-humanize/english"

	"s3gateway/internal/units"
	"s3gateway/meta"
)

// Tier limits how much history is kept. A zero field is no limit.
type Tier struct {
	Name meta.TierName `json:"name"`
	// MaxVersions counts the current version, and no delete markers or held versions.
	MaxVersions int64 `json:"max_versions"`
	// MaxAge is how long a version may stay noncurrent.
	MaxAge units.Duration `json:"max_age"`
	// Trash is how long a key may stay deleted before it goes for good.
	Trash units.Duration `json:"trash"`
	// MaxPerFolder is how many of a folder's newest keys are kept.
	MaxPerFolder int64 `json:"max_per_folder"`
	// EventAge is how long events are kept. Zero is 90 days.
	EventAge units.Duration `json:"event_age"`
}

// BuiltInTiers returns the tiers that every store has.
func BuiltInTiers() []Tier {
	const trash = units.Duration(30 * units.Day)
	return []Tier{
		{Name: "free", MaxVersions: 1, Trash: trash},
		{Name: "tier1", MaxVersions: 3, Trash: trash},
		{Name: "tier2", MaxVersions: 10, Trash: trash},
		{Name: "tier3", MaxVersions: 10, Trash: trash},
		{Name: Unlimited},
	}
}

const (
	// Unlimited is the tier that removes nothing, to exempt a part of something.
	Unlimited meta.TierName = "unlimited"
	// NoTier is not a tier: assigning it takes an assignment away.
	NoTier meta.TierName = "none"
)

// Validate refuses a tier that cannot be defined.
func (t Tier) Validate() error {
	switch {
	case t.Name == "" || len(t.Name) > 32 || strings.Trim(string(t.Name), "abcdefghijklmnopqrstuvwxyz0123456789-_") != "":
		return errors.New("a tier's name must be up to 32 lower-case letters, digits, hyphens and underscores")
	case t.Name == Unlimited || t.Name == NoTier:
		return errors.New("the name " + string(t.Name) + " has a fixed meaning")
	case t.MaxVersions < 0 || t.MaxPerFolder < 0:
		return errors.New("a tier's limits cannot be negative")
	}
	return nil
}

// Limits says in sentences what a tier removes.
func (t Tier) Limits() []string {
	counted := func(n int64, thing string) string { return english.Plural(int(n), thing, "") }
	var limits []string
	if t.MaxVersions > 0 {
		limits = append(limits, "Keeps "+counted(t.MaxVersions, "version")+" of a key, and destroys older ones")
	}
	if t.MaxAge > 0 {
		limits = append(limits, "Destroys versions that have been noncurrent for "+t.MaxAge.Words())
	}
	if t.Trash > 0 {
		limits = append(limits, "Destroys keys that have been deleted for "+t.Trash.Words())
	}
	if t.MaxPerFolder > 0 {
		limits = append(limits, "Keeps the newest "+counted(t.MaxPerFolder, "key")+" of a folder, and deletes the rest")
	}
	if t.EventAge > 0 {
		limits = append(limits, "Keeps the audit trail for "+t.EventAge.Words())
	}
	if limits == nil {
		return []string{"Removes no version"}
	}
	return limits
}

// Assignment gives a tier to a bucket's keys that have a prefix. It holds the
// tier's limits, so that a write finds all that it needs with its bucket.
type Assignment struct {
	Prefix meta.Key `json:"prefix"`
	Tier   Tier     `json:"tier"`
	// FromOwner marks the tier of the bucket's owner, which yields to any other.
	FromOwner bool `json:"from_owner,omitempty"`
}

// mostSpecific returns the assignment that applies to a key, or a zero one.
func mostSpecific(all []Assignment, key meta.Key) (best Assignment) {
	for _, a := range all {
		if strings.HasPrefix(string(key), string(a.Prefix)) &&
			(best.Tier.Name == "" || best.FromOwner || len(a.Prefix) > len(best.Prefix)) {
			best = a
		}
	}
	return best
}
