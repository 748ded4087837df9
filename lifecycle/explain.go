package lifecycle

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// Explanation says what will become of each version of a key, if nobody touches it.
type Explanation struct {
	engine.Name
	// Tier has the limits in force, and is nil if the key has no tier.
	Tier           *retention.Tier `json:"tier"`
	TiersSuspended bool            `json:"tiers_suspended"`
	Versions       []Fate          `json:"versions"`
}

// Fate is the future of one version or delete marker.
type Fate struct {
	ID       meta.VersionID     `json:"version_id"`
	Number   meta.VersionNumber `json:"number,omitzero"`
	Marker   bool               `json:"delete_marker,omitempty"`
	Current  bool               `json:"current"`
	Modified time.Time          `json:"last_modified"`
	Size     int64              `json:"size"`
	Class    meta.StorageClass  `json:"storage_class"`
	// Steps are in the order in which they will be taken.
	Steps []retention.Step `json:"steps"`
	// KeptBecause is empty if the last step removes it.
	KeptBecause string `json:"kept_because,omitempty"`
	// Repeated is when a write was last skipped for being equal to it. Its age counts from then.
	Repeated time.Time `json:"repeated,omitzero"`
}

// Explain explains a key.
func (s *Service) Explain(ctx context.Context, name engine.Name) (Explanation, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (x Explanation, err error) {
		f, err := s.newForecaster(r, PreviewRequest{Path: engine.Path{Bucket: name.Bucket, Prefix: name.Key}})
		if err != nil {
			return x, err
		}
		history, err := f.history(name.Key)
		if err != nil {
			return x, err
		}
		if len(history) == 0 {
			return x, refusal.NotFound.Errorf("%v has no versions", name)
		}
		events, err := f.key(name.Key, history, forever())
		if err != nil {
			return x, err
		}
		steps := make(map[meta.VersionID][]retention.Step)
		for _, e := range events {
			steps[e.Version] = append(steps[e.Version], e.Step)
		}
		rules := f.policy.For(name.Key)
		if x = (Explanation{Name: name, TiersSuspended: f.policy.TiersSuspended}); rules.Tier.Name != "" {
			x.Tier = &rules.Tier
		}
		surplus, err := f.isSurplus(rules, &history[0])
		if err != nil {
			return x, err
		}
		var counted int64
		for i := range history {
			v := &history[i]
			fate := Fate{v.ID(), v.Number, v.Marker, i == 0, v.Modified, v.Size, v.Class, steps[v.ID()], "", v.Repeated.At}
			if rules.Counts(v) {
				counted++
			}
			if n := len(fate.Steps); n == 0 || fate.Steps[n-1].Action != retention.Remove {
				fate.KeptBecause = keptBecause(rules, v, fate, counted, surplus && rules.CanDelete(history))
			}
			x.Versions = append(x.Versions, fate)
		}
		return x, nil
	})
}

// keptBecause says why time alone does not remove an entry. place is its rank
// among those that count toward a cap, and surplus says that the key's folder has no room for it.
func keptBecause(rules retention.KeyPolicy, v *meta.Version, fate Fate, place int64, surplus bool) string {
	tier := rules.Tier
	covered := slices.ContainsFunc(fate.Steps, func(s retention.Step) bool { return s.Action == retention.Cover })
	switch rule, keeps := rules.KeepsNewest(v); {
	case fate.Current && surplus:
		return fmt.Sprintf("its folder is over the %s of tier %s, and it is deleted at the folder's next write or a prune", english.Plural(int(tier.MaxPerFolder), "key", ""), tier.Name)
	case rules.HoldOf(v) != "":
		return string(rules.HoldOf(v))
	case fate.Current && v.Marker:
		return "it covers older versions, or no rule removes expired delete markers"
	case fate.Current && !covered && tier.MaxPerFolder > 0:
		return fmt.Sprintf("it is current, until %s in its folder (tier %s)", english.Plural(int(tier.MaxPerFolder), "newer key is", "newer keys are"), tier.Name)
	case fate.Current && !covered:
		return "it is current, and nothing expires it"
	case !v.Marker && tier.MaxVersions > 0 && place > tier.MaxVersions:
		return fmt.Sprintf("it is over the %d of tier %s, and goes at the next write or prune", tier.MaxVersions, tier.Name)
	case keeps > 0:
		return fmt.Sprintf("rule %s keeps the %d newest noncurrent versions", rule, keeps)
	case !v.Marker && tier.MaxVersions > 0:
		return fmt.Sprintf("it is number %d of the %d that tier %s keeps", place, tier.MaxVersions, tier.Name)
	}
	return "no rule or tier removes it"
}
