// Package retention decides what lifecycle rules and retention tiers do to a
// key's versions, when, and why. It is pure: the engine's commit, the cleaner,
// preview, explain and the x-amz-expiration header all ask the same functions,
// and so cannot disagree.
package retention

import (
	"encoding/xml"
	"slices"
	"strings"
	"time"

	"s3gateway/meta"
)

// Rules is a bucket's lifecycle configuration. Absent elements are nil, so that
// it can be given back as it came. The tags give S3's XML, and the stored JSON.
type Rules struct {
	XMLName xml.Name `xml:"http://s3.amazonaws.com/doc/2006-03-01/ LifecycleConfiguration" json:"-"`
	Rules   []Rule   `xml:"Rule"`
	// MinimumSize travels in a header.
	MinimumSize MinimumSize `xml:"-" json:"TransitionDefaultMinimumObjectSize"`
}

// MinimumSize says which objects are too small for a transition, unless a rule
// has a size filter of its own.
type MinimumSize string

// The values of MinimumSize.
const (
	AllClasses128K MinimumSize = "all_storage_classes_128K"
	VariesByClass  MinimumSize = "varies_by_storage_class"
)

// RuleID names a rule.
type RuleID string

// Rule is one lifecycle rule.
type Rule struct {
	ID RuleID
	// Prefix is the older way to write Filter.
	Prefix                         *meta.Key `json:",omitempty"`
	Filter                         *Filter   `json:",omitempty"`
	Status                         Status
	Transitions                    []Transition          `xml:"Transition" json:",omitempty"`
	Expiration                     *Expiration           `json:",omitempty"`
	NoncurrentVersionTransitions   []NoncurrentAction    `xml:"NoncurrentVersionTransition" json:",omitempty"`
	NoncurrentVersionExpiration    *NoncurrentAction     `json:",omitempty"`
	AbortIncompleteMultipartUpload *AbortIncompleteAfter `json:",omitempty"`
}

// Status says whether a rule is in force.
type Status string

// The values of Status.
const (
	Enabled  Status = "Enabled"
	Disabled Status = "Disabled"
)

// Filter has one condition, or several under And.
type Filter struct {
	Conditions
	And *Conditions `json:",omitempty"`
}

// Conditions must all hold.
type Conditions struct {
	Prefix                *meta.Key `json:",omitempty"`
	Tags                  meta.Tags `xml:"Tag" json:",omitempty"`
	ObjectSizeGreaterThan *int64    `json:",omitempty"`
	ObjectSizeLessThan    *int64    `json:",omitempty"`
}

// When is a date, or a number of days after a version was written.
type When struct {
	Date *time.Time `json:",omitempty"`
	Days *int64     `json:",omitempty"`
}

// Expiration deletes current versions, or removes delete markers that cover nothing.
type Expiration struct {
	When
	ExpiredObjectDeleteMarker *bool `json:",omitempty"`
}

// Transition moves current versions to a colder class.
type Transition struct {
	When
	StorageClass meta.StorageClass
}

// NoncurrentAction removes noncurrent versions or, if it has a class, moves them.
type NoncurrentAction struct {
	NoncurrentDays          int64
	NewerNoncurrentVersions int64             `xml:",omitempty" json:",omitempty"`
	StorageClass            meta.StorageClass `xml:",omitempty" json:",omitempty"`
}

// AbortIncompleteAfter aborts multipart uploads.
type AbortIncompleteAfter struct{ DaysAfterInitiation int64 }

func (r *Rule) conditions() Conditions {
	switch {
	case r.Filter == nil:
		return Conditions{Prefix: r.Prefix}
	case r.Filter.And != nil:
		return *r.Filter.And
	}
	return r.Filter.Conditions
}

func (r *Rule) covers(key meta.Key) bool {
	prefix := r.conditions().Prefix
	return r.Status == Enabled && (prefix == nil || strings.HasPrefix(string(key), string(*prefix)))
}

func (c Conditions) bySize() bool {
	return c.ObjectSizeGreaterThan != nil || c.ObjectSizeLessThan != nil
}

// match tests all but the prefix.
func (c Conditions) match(v *meta.Version) bool {
	return (c.ObjectSizeGreaterThan == nil || v.Size > *c.ObjectSizeGreaterThan) &&
		(c.ObjectSizeLessThan == nil || v.Size < *c.ObjectSizeLessThan) &&
		!slices.ContainsFunc(c.Tags, func(tag meta.Tag) bool { return !slices.Contains(v.Tags, tag) })
}
