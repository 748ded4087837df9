package lifecycle

import (
	"cmp"
	"context"
	"errors"
	"math"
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
		p := Preview{Path: req.Path, At: f.outlook.Until}
		causes := make(map[CauseTally]meta.Amount)
		err = f.each(ctx, func(e retention.Event) {
			key := CauseTally{Cause: e.Cause, Action: e.Action}
			causes[key] = meta.Amount{Count: causes[key].Count + 1, Bytes: causes[key].Bytes + e.Size}
			if p.add(&e); len(p.Actions) < req.Limit {
				p.Actions = append(p.Actions, e)
			} else {
				p.Truncated = true
			}
		})
		for cause, amount := range causes {
			cause.Amount = amount
			p.Causes = append(p.Causes, cause)
		}
		slices.SortFunc(p.Causes, func(a, b CauseTally) int {
			return cmp.Or(cmp.Compare(a.Label(), b.Label()), cmp.Compare(a.Action, b.Action))
		})
		return p, err
	})
}

// forecaster looks ahead for the keys of one bucket.
type forecaster struct {
	reader  meta.Reader
	bucket  meta.Bucket
	scope   meta.Scope
	policy  retention.Policy
	outlook retention.Outlook
	// surplus has, for each folder that was looked at, the keys that it has no room for.
	surplus map[meta.Key]map[meta.Key]bool
}

func (s *Service) newForecaster(r meta.Reader, req PreviewRequest) (f *forecaster, err error) {
	now := s.engine.Now().UTC().Truncate(time.Millisecond)
	f = &forecaster{reader: r, outlook: retention.Outlook{Now: now, Until: now, Cap: req.Prune}, surplus: make(map[meta.Key]map[meta.Key]bool)}
	if req.At.After(now) {
		f.outlook.Until = req.At.UTC()
	}
	if f.bucket, err = engine.FindBucket(r, req.Bucket); err != nil {
		return nil, err
	}
	f.scope = meta.Scope{Bucket: f.bucket.ID, Prefix: req.Prefix}
	if f.policy, err = s.engine.Policy(r, f.bucket); err != nil || req.Rules == nil {
		return f, err
	}
	if f.policy.Rules, err = retention.ParseFile(req.Rules); err != nil {
		return nil, refusal.Invalid.Errorf("the rules, %v", err)
	}
	return f, nil
}

func (f *forecaster) each(ctx context.Context, fn func(retention.Event)) error {
	var key meta.Key
	var history []meta.Version
	flush := func() error {
		events, err := f.key(key, history)
		for _, e := range events {
			fn(e)
		}
		history = history[:0]
		return errors.Join(err, ctx.Err())
	}
	err := f.reader.WalkVersions(f.scope, meta.Cursor{}, func(o meta.Object, v meta.Version) (err error) {
		if o.Key != key {
			err = flush()
		}
		key, history = o.Key, append(history, v)
		return err
	})
	if err := errors.Join(err, flush()); err != nil {
		return err
	}
	return f.reader.WalkUploads(f.scope, func(o meta.Object, u meta.Upload, _ []meta.Part) error {
		step, aborts := f.policy.For(o.Key).Abortion(u)
		if !aborts || step.At.After(f.outlook.Until) {
			return nil
		}
		event, err := engine.Abortion(f.reader, o.Key, u, step)
		fn(event)
		return err
	})
}

func (f *forecaster) key(key meta.Key, history []meta.Version) ([]retention.Event, error) {
	if len(history) == 0 {
		return nil, nil
	}
	rules, outlook := f.policy.For(key), f.outlook
	if outlook.Cap && rules.Tier.MaxPerFolder > 0 && rules.Folder != nil {
		if f.surplus[*rules.Folder] == nil {
			keys, _, err := engine.Surplus(f.reader, f.bucket, f.policy, rules, f.scope.Prefix, math.MaxInt)
			if err != nil {
				return nil, err
			}
			f.surplus[*rules.Folder] = make(map[meta.Key]bool, len(keys))
			for _, key := range keys {
				f.surplus[*rules.Folder][key] = true
			}
		}
		outlook.Evict = f.surplus[*rules.Folder][key]
	}
	// A backlog that a write has left is as good as due.
	if !outlook.Cap && rules.Tier.MaxVersions > 0 && int64(len(history)) > rules.Tier.MaxVersions {
		filing, err := f.reader.Filing(f.bucket.Object(key))
		if outlook.Cap = filing.Trim; err != nil {
			return nil, err
		}
	}
	return rules.Forecast(key, history, outlook), nil
}
