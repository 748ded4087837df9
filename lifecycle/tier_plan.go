package lifecycle

import (
	"context"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// plannedActions is how many actions a TierPlan lists.
const plannedActions = 10

// TierPlan says what tiers will remove after a change to them. It covers the keys that then
// have the tier in question, or whose tier changes, and leaves out what rules do.
type TierPlan struct {
	// Tier has the limits as they will be. It is zero for "none", and for a tier that is removed.
	Tier retention.Tier `json:"tier,omitzero"`
	Keys int64          `json:"keys"`
	// AtOnce is what is too old already. Events counts the same in the audit trail.
	AtOnce Tally `json:"at_once"`
	Events int64 `json:"events_removed"`
	// AtNextWrite is what is over a limit on counts besides, and waits for a write or a prune.
	AtNextWrite Tally `json:"at_next_write"`
	// Later is what ages out from the time Next on, if nothing is written. It may overlap AtNextWrite.
	Later Tally     `json:"later"`
	Next  time.Time `json:"next,omitzero"`
	// Actions are the first few of AtOnce.
	Actions  []retention.Event `json:"actions"`
	Warnings []string          `json:"warnings"`
}

// Removes reports whether anything that is stored now will go.
func (p TierPlan) Removes() bool {
	return p.AtOnce != Tally{} || p.AtNextWrite != Tally{} || p.Later != Tally{} || p.Events > 0
}

// PlanSetTier says what SetTier would lead to, and changes nothing.
func (s *Service) PlanSetTier(ctx context.Context, c TierChange) (TierPlan, error) {
	return s.planTierEdit(ctx, c.edit())
}

// PlanAssign says what Assign would lead to, and changes nothing.
func (s *Service) PlanAssign(ctx context.Context, a Assignment) (TierPlan, error) {
	return s.planTierEdit(ctx, a.edit())
}

// PlanRemoveTier says what RemoveTier would lead to, and changes nothing.
func (s *Service) PlanRemoveTier(ctx context.Context, name meta.TierName) (TierPlan, error) {
	return s.planTierEdit(ctx, s.removal(name))
}

func (s *Service) planTierEdit(ctx context.Context, e tierEdit) (TierPlan, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (plan TierPlan, err error) {
		edited, err := e.prepare(r)
		if err != nil {
			return plan, err
		}
		plan.Tier, _ = edited.Find(e.tier)
		for _, bucket := range edited.buckets {
			f, err := s.newForecaster(r, PreviewRequest{Path: engine.Path{Bucket: bucket.Name, Prefix: e.path.Prefix}})
			if err != nil {
				return plan, err
			}
			if err := plan.addBucket(ctx, f, e, edited.Resolve(f.policy.Tiers, bucket.Owner, e.assignments)); err != nil {
				return plan, err
			}
		}
		if e.path.Prefix == "" {
			return plan, nil
		}
		warning, err := prefixWarning(r, edited.buckets[0], e.path.Prefix)
		plan.warn(warning)
		return plan, err
	})
}

func (p *TierPlan) warn(warning string) {
	if warning != "" && !slices.Contains(p.Warnings, warning) {
		p.Warnings = append(p.Warnings, warning)
	}
}

// addBucket counts what happens in f's bucket once it has these assignments.
func (p *TierPlan) addBucket(ctx context.Context, f *forecaster, e tierEdit, assignments []retention.Assignment) error {
	hasTier := slices.ContainsFunc(assignments, func(a retention.Assignment) bool { return a.Tier.Name == e.tier })
	if !hasTier && slices.Equal(f.policy.Tiers, assignments) {
		return nil
	}
	if f.policy.TiersSuspended {
		p.warn("the counts are for when tiers act again: " + whySuspended(f.bucket))
		f.policy.TiersSuspended = false
	}
	before := f.policy
	f.policy.Tiers = assignments
	pruned := f.pruning()
	err := f.walkKeys(ctx, func(key meta.Key, history []meta.Version) error {
		if tier := f.policy.For(key).Tier; tier.Name != e.tier && tier == before.For(key).Tier {
			return nil
		}
		return p.addKey(f, pruned, key, history)
	})
	if err != nil {
		return err
	}
	return f.reader.WalkBucketEvents(f.bucket.ID, meta.PlaceAt(f.policy.EventHorizon()), func(o meta.Object, event *meta.Event) error {
		if event.Time.After(before.For(o.Key).EventHorizon()) && !event.Time.After(f.policy.For(o.Key).EventHorizon()) {
			p.Events++
		}
		return ctx.Err()
	})
}

// addKey counts a key's versions. What is removed at once is not counted again. A version that
// waits for a write, and also ages out if none comes, is counted for both.
func (p *TierPlan) addKey(f, pruned *forecaster, key meta.Key, history []meta.Version) error {
	p.Keys++
	removed := make(map[meta.VersionID]bool)
	err := f.each(key, history, f.now, func(e retention.Event) {
		removed[e.Version] = e.Action == retention.Remove
		if e.Tier == "" {
			return
		}
		p.AtOnce.add(&e)
		if len(p.Actions) < plannedActions {
			p.Actions = append(p.Actions, e)
		}
	})
	if err != nil {
		return err
	}
	err = pruned.each(key, history, f.now, func(e retention.Event) {
		if e.Tier != "" && !removed[e.Version] {
			p.AtNextWrite.add(&e)
		}
	})
	if err != nil {
		return err
	}
	return f.each(key, history, forever(), func(e retention.Event) {
		if e.Tier != "" && e.At.After(f.now) {
			p.Later.add(&e)
			p.Next = earlier(p.Next, e.At)
		}
	})
}
