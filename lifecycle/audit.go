package lifecycle

import (
	"context"
	"errors"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// listedFindings bounds each list in an Audit. The log has all problems.
const listedFindings = 100

// Audit is the result of the daily audit.
type Audit struct {
	// At is zero before the first one.
	At   time.Time `json:"at,omitzero"`
	Next time.Time `json:"next,omitzero"`
	// Mended and Unmended count problems, of which Problems lists the first.
	Mended   int       `json:"mended"`
	Unmended int       `json:"unmended"`
	Problems []Finding `json:"problems"`
	// OverCap counts the keys that have more versions than their tier keeps. That
	// is no fault after a limit was lowered, so only a prune or a write mends it.
	OverCap     int64         `json:"keys_over_cap"`
	OverCapKeys []engine.Name `json:"over_cap_keys"`
}

// Finding is a problem that an audit found.
type Finding struct {
	meta.Problem
	Mended bool `json:"mended"`
}

func (s *Service) auditStep(ctx context.Context) (bool, error) {
	last, err := engine.View(ctx, s.engine, func(r meta.Reader) (Audit, error) { return meta.GetStoreSetting[Audit](r, meta.AuditSetting) })
	switch now := s.engine.Now(); {
	case err != nil:
	case last.Next.IsZero():
		err = s.saveAudit(ctx, Audit{Next: now.Add(units.Day)})
	case !now.Before(last.Next):
		_, err = s.audit(ctx)
	}
	return false, err
}

func (s *Service) saveAudit(ctx context.Context, a Audit) error {
	return s.index.Update(engine.Bookkeeping(ctx), func(tx *meta.Tx) error { return meta.PutStoreSetting(tx, meta.AuditSetting, a) })
}

// Audit checks the store, mends what cannot lose data, and reports the rest.
func (s *Service) Audit(ctx context.Context) (Audit, error) {
	return engine.Seize(ctx, s.engine, lease, s.audit)
}

func (s *Service) audit(ctx context.Context) (Audit, error) {
	// A repair adds a difference, so two audits must not both make it.
	s.auditing.Lock()
	defer s.auditing.Unlock()
	now := s.engine.Now().UTC()
	audit := Audit{At: now, Next: now.Add(units.Day)}
	found, err := s.engine.Check(ctx, engine.CheckOptions{})
	if err != nil {
		return audit, err
	}
	for _, problem := range found.Problems {
		finding := Finding{Problem: problem}
		if err := s.index.Update(ctx, func(tx *meta.Tx) (err error) {
			finding.Mended, err = tx.Mend(problem)
			return err
		}); err != nil {
			return audit, err
		}
		if finding.Mended {
			audit.Mended++
		} else {
			audit.Unmended++
		}
		s.log.Error("the audit found a problem", "problem", problem.String(), "mended", finding.Mended)
		audit.Problems = append(audit.Problems, finding)[:min(len(audit.Problems)+1, listedFindings)]
	}
	if err := s.index.View(ctx, func(r meta.Reader) error { return s.findOverCap(ctx, r, &audit) }); err != nil {
		return audit, err
	}
	return audit, s.saveAudit(ctx, audit)
}

func (s *Service) findOverCap(ctx context.Context, r meta.Reader, audit *Audit) error {
	buckets, err := r.AllBuckets()
	if err != nil {
		return err
	}
	for _, b := range buckets {
		policy, err := s.engine.Policy(r, b)
		if err == nil && len(policy.Tiers) > 0 {
			err = r.WalkKeys(meta.Scope{Bucket: b.ID}, func(o meta.Object, versions int64) error {
				over, err := overCap(r, o, versions, policy.For(o.Key))
				if over {
					audit.OverCap++
					audit.OverCapKeys = append(audit.OverCapKeys, engine.Name{Bucket: b.Name, Key: o.Key})[:min(audit.OverCap, listedFindings)]
				}
				return errors.Join(err, ctx.Err())
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func overCap(r meta.Reader, o meta.Object, versions int64, rules retention.KeyPolicy) (over bool, err error) {
	room := rules.Tier.MaxVersions
	if room == 0 || versions <= room {
		return false, nil
	}
	err = r.WalkHistory(o, func(v meta.Version) error {
		if rules.Counts(&v) {
			room--
		}
		if over = room < 0; over {
			return meta.ErrStop
		}
		return nil
	})
	return over, err
}
