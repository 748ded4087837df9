package retention

import "s3gateway/meta"

// Exported is rules in the JSON that the aws cli takes, and ParseFile too. The stored JSON
// differs from that in having a list for a filter's one tag.
type Exported struct {
	Rules []exportedRule
	// MinimumSize is left out if it is the default, since the aws cli takes it only as a flag.
	MinimumSize MinimumSize `json:"TransitionDefaultMinimumObjectSize,omitempty"`
}

type exportedRule struct {
	ID                             RuleID
	Status                         Status
	Prefix                         *meta.Key             `json:",omitempty"`
	Filter                         *exportedFilter       `json:",omitempty"`
	Transitions                    []Transition          `json:",omitempty"`
	Expiration                     *Expiration           `json:",omitempty"`
	NoncurrentVersionTransitions   []NoncurrentAction    `json:",omitempty"`
	NoncurrentVersionExpiration    *NoncurrentAction     `json:",omitempty"`
	AbortIncompleteMultipartUpload *AbortIncompleteAfter `json:",omitempty"`
}

type exportedFilter struct {
	Prefix                *meta.Key   `json:",omitempty"`
	Tag                   *meta.Tag   `json:",omitempty"`
	ObjectSizeGreaterThan *int64      `json:",omitempty"`
	ObjectSizeLessThan    *int64      `json:",omitempty"`
	And                   *Conditions `json:",omitempty"`
}

// Export returns the rules, which may be nil, as a file has them.
func (r *Rules) Export() Exported {
	exported := Exported{Rules: []exportedRule{}}
	if r == nil {
		return exported
	}
	if r.MinimumSize != AllClasses128K {
		exported.MinimumSize = r.MinimumSize
	}
	for _, rule := range r.Rules {
		exported.Rules = append(exported.Rules, exportedRule{
			ID: rule.ID, Status: rule.Status, Prefix: rule.Prefix, Filter: rule.Filter.export(),
			Transitions: rule.Transitions, Expiration: rule.Expiration,
			NoncurrentVersionTransitions: rule.NoncurrentVersionTransitions, NoncurrentVersionExpiration: rule.NoncurrentVersionExpiration,
			AbortIncompleteMultipartUpload: rule.AbortIncompleteMultipartUpload,
		})
	}
	return exported
}

func (f *Filter) export() *exportedFilter {
	if f == nil {
		return nil
	}
	exported := &exportedFilter{Prefix: f.Prefix, ObjectSizeGreaterThan: f.ObjectSizeGreaterThan, ObjectSizeLessThan: f.ObjectSizeLessThan, And: f.And}
	if len(f.Tags) > 0 {
		exported.Tag = &f.Tags[0]
	}
	return exported
}
