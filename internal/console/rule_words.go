package console

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"s3gateway/internal/retention"
)

// ruleSummary is a rule in plain words.
type ruleSummary struct {
	ID      retention.RuleID
	Enabled bool
	Scope   string
	Actions []string
}

func describeRules(rules retention.Rules) (all []ruleSummary) {
	for _, r := range rules.Rules {
		all = append(all, ruleSummary{r.ID, r.Status == retention.Enabled, ruleScope(r), ruleActions(r)})
	}
	return all
}

func ruleScope(r retention.Rule) string {
	c := retention.Conditions{Prefix: r.Prefix}
	if r.Filter != nil {
		c = *cmp.Or(r.Filter.And, &r.Filter.Conditions)
	}
	var parts []string
	if c.Prefix != nil && *c.Prefix != "" {
		parts = append(parts, "under "+string(*c.Prefix))
	}
	for _, tag := range c.Tags {
		parts = append(parts, "tagged "+tag.Key+"="+tag.Value)
	}
	if c.ObjectSizeGreaterThan != nil {
		parts = append(parts, "larger than "+size(*c.ObjectSizeGreaterThan))
	}
	if c.ObjectSizeLessThan != nil {
		parts = append(parts, "smaller than "+size(*c.ObjectSizeLessThan))
	}
	if parts == nil {
		return "The whole bucket"
	}
	return "Objects " + strings.Join(parts, ", ")
}

func ruleActions(r retention.Rule) (actions []string) {
	when := func(w retention.When) string {
		if w.Date != nil {
			return "from " + w.Date.Format(time.DateOnly) + " on"
		}
		return plural(*w.Days, "day") + " after they are written"
	}
	whenOld := func(a retention.NoncurrentAction) string {
		text := plural(a.NoncurrentDays, "day") + " after they are replaced"
		if a.NewerNoncurrentVersions > 0 {
			text += fmt.Sprintf(", except the newest %d", a.NewerNoncurrentVersions)
		}
		return text
	}
	for _, t := range r.Transitions {
		actions = append(actions, fmt.Sprintf("Move objects to %v %s", t.StorageClass, when(t.When)))
	}
	switch e := r.Expiration; {
	case e == nil:
	case e.When != retention.When{}:
		actions = append(actions, "Delete objects "+when(e.When))
	case *e.ExpiredObjectDeleteMarker:
		actions = append(actions, "Remove delete markers that cover nothing")
	}
	for _, t := range r.NoncurrentVersionTransitions {
		actions = append(actions, fmt.Sprintf("Move old versions to %v %s", t.StorageClass, whenOld(t)))
	}
	if old := r.NoncurrentVersionExpiration; old != nil {
		actions = append(actions, "Destroy old versions "+whenOld(*old))
	}
	if abort := r.AbortIncompleteMultipartUpload; abort != nil {
		actions = append(actions, "Abort unfinished uploads after "+plural(abort.DaysAfterInitiation, "day"))
	}
	return actions
}
