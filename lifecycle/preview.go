package lifecycle

import (
	"cmp"
	"context"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// PreviewRequest asks what rules and tiers will do.
type PreviewRequest struct {
	engine.Path
	// Rules, if set, is a rule file that takes the place of the bucket's rules.
	Rules []byte `json:"rules,omitempty"`
	// At is the last moment of interest. It is now if it is zero or past.
	At time.Time `json:"at,omitzero"`
	// Prune supposes that the limits on counts are applied now.
	Prune bool `json:"prune,omitempty"`
	// Limit is how many actions to list.
	Limit int `json:"limit,omitempty"`
}

// maxListed bounds PreviewRequest.Limit.
const maxListed = 100_000

// Preview is what will happen by a time, if nobody touches the keys.
type Preview struct {
	engine.Path
	At time.Time `json:"at"`
	Tally
	Causes []CauseTally `json:"by_cause"`
	// Actions are in the order of their keys. Truncated says that there are more.
	Actions   []retention.Event `json:"actions"`
	Truncated bool              `json:"truncated"`
	// Later is what happens after At, from the time Next on.
	Later Tally     `json:"later"`
	Next  time.Time `json:"next,omitzero"`
	// Rules has every rule, whenever it acts.
	Rules []RuleReport `json:"rules"`
	// Warnings are about rules that will not do what they seem to be meant for.
	Warnings []string `json:"warnings"`
}

// CauseTally is what one clause of a rule or tier accounts for.
type CauseTally struct {
	retention.Cause
	Action retention.Action `json:"action"`
	meta.Amount
}

// Preview scans a path, and changes nothing.
func (s *Service) Preview(ctx context.Context, req PreviewRequest) (Preview, error) {
	if req.Limit < 0 || req.Limit > maxListed {
		return Preview{}, refusal.Invalid.Errorf("the limit must be from 0 to %d", maxListed)
	}
	return engine.View(ctx, s.engine, func(r meta.Reader) (Preview, error) {
		f, err := s.newForecaster(r, req)
		if err != nil {
			return Preview{}, err
		}
		return f.preview(ctx, req)
	})
}

func (f *forecaster) preview(ctx context.Context, req PreviewRequest) (Preview, error) {
	p := Preview{Path: req.Path, At: f.now}
	if req.At.After(f.now) {
		p.At = req.At.UTC()
	}
	causes := make(map[CauseTally]meta.Amount)
	reports := newRuleReports(f.policy.Rules)
	within := func(e retention.Event) {
		key := CauseTally{Cause: e.Cause, Action: e.Action}
		causes[key] = meta.Amount{Count: causes[key].Count + 1, Bytes: causes[key].Bytes + e.Size}
		p.add(&e)
		if len(p.Actions) < req.Limit {
			p.Actions = append(p.Actions, e)
		} else {
			p.Truncated = true
		}
	}
	ever := func(e retention.Event) {
		reports.noteAction(e)
		if e.At.After(p.At) {
			p.Later.add(&e)
			p.Next = earlier(p.Next, e.At)
		}
	}
	err := f.walkKeys(ctx, func(key meta.Key, history []meta.Version) error {
		reports.noteKey(f.policy.For(key), history)
		// A long history's forecast is exact only in its first rounds, so the near one is made apart.
		if err := f.each(key, history, p.At, within); err != nil {
			return err
		}
		return f.each(key, history, forever(), ever)
	})
	if err != nil {
		return p, err
	}
	err = f.walkAbortions(func(e retention.Event) {
		if !e.At.After(p.At) {
			within(e)
		}
		reports.noteUpload(f.policy.For(e.Key))
		ever(e)
	})
	if err != nil {
		return p, err
	}
	for cause, amount := range causes {
		cause.Amount = amount
		p.Causes = append(p.Causes, cause)
	}
	slices.SortFunc(p.Causes, func(a, b CauseTally) int {
		return cmp.Or(cmp.Compare(a.Label(), b.Label()), cmp.Compare(a.Action, b.Action))
	})
	p.Rules = reports.all
	p.Warnings, err = f.warnings(p.Rules)
	return p, err
}

// earlier returns the earlier of two times, of which a zero first one is never.
func earlier(first, other time.Time) time.Time {
	if first.IsZero() || other.Before(first) {
		return other
	}
	return first
}
