package lifecycle

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// RuleReport says what one rule applies to, and when it begins to act.
type RuleReport struct {
	Rule    retention.RuleID `json:"rule"`
	Enabled bool             `json:"enabled"`
	// Objects counts the keys that have a version or delete marker which the rule's filter
	// matches. Versions are those versions, and Uploads the unfinished ones that it may abort.
	Objects  int64       `json:"matched_objects"`
	Versions meta.Amount `json:"matched_versions"`
	Uploads  int64       `json:"matched_uploads"`
	// First is when it first acts, however far off. It is zero if it does not until something is written.
	First time.Time `json:"first_action_at,omitzero"`
}

// ruleReports gathers the reports, in the order of the rules.
type ruleReports struct {
	all  []RuleReport
	byID map[retention.RuleID]*RuleReport
}

func newRuleReports(rules *retention.Rules) ruleReports {
	if rules == nil {
		return ruleReports{}
	}
	reports := ruleReports{make([]RuleReport, len(rules.Rules)), make(map[retention.RuleID]*RuleReport)}
	for i, rule := range rules.Rules {
		reports.all[i] = RuleReport{Rule: rule.ID, Enabled: rule.Status == retention.Enabled}
		reports.byID[rule.ID] = &reports.all[i]
	}
	return reports
}

func (r ruleReports) noteKey(policy retention.KeyPolicy, history []meta.Version) {
	for rule := range policy.Rules() {
		report, matched := r.byID[rule.ID], false
		for i := range history {
			v := &history[i]
			if !rule.Matches(v) {
				continue
			}
			matched = true
			if !v.Marker {
				report.Versions.Add(v.Size)
			}
		}
		if matched {
			report.Objects++
		}
	}
}

func (r ruleReports) noteUpload(policy retention.KeyPolicy) {
	for rule := range policy.Rules() {
		if rule.AbortIncompleteMultipartUpload != nil {
			r.byID[rule.ID].Uploads++
		}
	}
}

func (r ruleReports) noteAction(e retention.Event) {
	if e.Tier == "" {
		report := r.byID[e.Rule]
		report.First = earlier(report.First, e.At)
	}
}

// warnings explains whatever would leave a preview emptier than its reader expects.
func (f *forecaster) warnings(reports []RuleReport) ([]string, error) {
	var warnings []string
	if f.scope.Prefix != "" {
		warning, err := prefixWarning(f.reader, f.bucket, f.scope.Prefix)
		if err != nil {
			return nil, err
		}
		if warning != "" {
			warnings = append(warnings, warning)
		}
	}
	for i, report := range reports {
		warning, err := f.ruleWarning(&f.policy.Rules.Rules[i], report)
		if err != nil {
			return nil, err
		}
		if warning != "" {
			warnings = append(warnings, fmt.Sprintf("rule %s %s", report.Rule, warning))
		}
	}
	switch {
	case len(reports) == 0 && len(f.policy.Tiers) == 0:
		warnings = append(warnings, "the bucket has neither rules nor a tier, so nothing is ever removed")
	case f.policy.TiersSuspended && len(f.policy.Tiers) > 0:
		warnings = append(warnings, "tiers are left out: "+whySuspended(f.bucket))
	case f.prune && !slices.ContainsFunc(f.policy.Tiers, limitsCounts):
		warnings = append(warnings, "the bucket has no tier that limits versions or folders, so a prune does only what is due anyway")
	case !f.prune && slices.ContainsFunc(f.policy.Tiers, limitsCounts):
		warnings = append(warnings, "a tier's limits on counts are left out, as they act at a key's next write; `gateway prune --dry-run` counts what they remove")
	}
	return warnings, nil
}

func limitsCounts(a retention.Assignment) bool {
	return a.Tier.MaxVersions > 0 || a.Tier.MaxPerFolder > 0
}

func whySuspended(bucket meta.Bucket) string {
	if bucket.Importing {
		return fmt.Sprintf("they wait until the import into %s has ended", bucket.Name)
	}
	return "they wait while the server runs with --enforce-tiers=false"
}

func (f *forecaster) ruleWarning(rule *retention.Rule, report RuleReport) (string, error) {
	if !report.Enabled {
		return "is disabled, and does nothing", nil
	}
	prefix := rule.KeyPrefix()
	matched := report.Objects+report.Uploads > 0
	// A preview of one folder says nothing of a rule for another.
	if !f.scope.Overlaps(meta.Scope{Bucket: f.bucket.ID, Prefix: prefix}) {
		return "matches nothing in this path", nil
	}
	warning, err := prefixWarning(f.reader, f.bucket, prefix)
	switch {
	case err != nil:
		return "", err
	case !matched && warning != "":
		return "matches nothing: " + warning, nil
	case !matched && f.scope.Prefix != "" && strings.HasPrefix(string(f.scope.Prefix), string(prefix)):
		return "matches nothing in this path", nil
	case !matched:
		return "matches nothing: no version with its prefix has the tags and size that it asks for", nil
	case rule.OnlyAbortsUploads():
		return "", nil
	case warning != "":
		return "misses some objects: " + warning, nil
	case report.First.IsZero():
		return "matches objects, but has nothing to do to them: " + rule.Idleness(f.bucket.Versioning), nil
	}
	return "", nil
}
