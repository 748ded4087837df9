package lifecycle

import (
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// RulesRequest replaces all of a bucket's rules.
type RulesRequest struct {
	Bucket meta.BucketName `json:"bucket"`
	// Rules is a rule file, as in a PreviewRequest. One with an empty list removes the rules.
	Rules  []byte `json:"rules"`
	DryRun bool   `json:"dry_run,omitempty"`
}

// RulesChange says which rules a bucket has after a RulesRequest.
type RulesChange struct {
	Bucket meta.BucketName    `json:"bucket"`
	DryRun bool               `json:"dry_run"`
	Rules  []retention.RuleID `json:"rules"`
	// Dropped are the rules that it had before, and that the file lacks.
	Dropped []retention.RuleID `json:"dropped"`
}

// Rules returns a bucket's rules, or nil if it has none.
func (s *Service) Rules(ctx context.Context, name meta.BucketName) (*retention.Rules, error) {
	_, rules, err := s.bucketRules(ctx, name)
	return rules, err
}

func (s *Service) bucketRules(ctx context.Context, name meta.BucketName) (meta.Bucket, *retention.Rules, error) {
	bucket, err := engine.View(ctx, s.engine, func(r meta.Reader) (meta.Bucket, error) { return engine.FindBucket(r, name) })
	if err != nil {
		return bucket, nil, err
	}
	policy, err := s.engine.BucketPolicy(ctx, bucket)
	return bucket, policy.Rules, err
}

// SetRules does what S3's PutBucketLifecycleConfiguration does, from any file that Preview takes.
func (s *Service) SetRules(ctx context.Context, req RulesRequest) (RulesChange, error) {
	rules, err := parseRules(req.Rules)
	if err != nil {
		return RulesChange{}, err
	}
	bucket, old, err := s.bucketRules(ctx, req.Bucket)
	if err != nil {
		return RulesChange{}, err
	}
	change := RulesChange{Bucket: req.Bucket, DryRun: req.DryRun, Rules: ruleIDs(rules)}
	change.Dropped = slices.DeleteFunc(ruleIDs(old), func(id retention.RuleID) bool { return slices.Contains(change.Rules, id) })
	if req.DryRun {
		return change, nil
	}
	return change, s.engine.SetRules(ctx, bucket, rules)
}

// parseRules returns nil for a file with an empty list, as a bucket without rules has.
func parseRules(file []byte) (*retention.Rules, error) {
	rules, err := retention.ParseFile(file)
	if err != nil {
		return nil, refusal.Invalid.Errorf("the rules, %v", err)
	}
	if len(rules.Rules) == 0 {
		rules = nil
	}
	return rules, nil
}

func ruleIDs(rules *retention.Rules) []retention.RuleID {
	if rules == nil {
		return nil
	}
	ids := make([]retention.RuleID, len(rules.Rules))
	for i, rule := range rules.Rules {
		ids[i] = rule.ID
	}
	return ids
}
