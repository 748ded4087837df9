package engine

import (
	"slices"
	"time"

	"s3gateway/meta"
)

// Condition names a kind of precondition.
type Condition string

// The conditions, by the names that S3 reports.
const (
	IfMatch           Condition = "If-Match"
	IfNoneMatch       Condition = "If-None-Match"
	IfUnmodifiedSince Condition = "If-Unmodified-Since"
	IfMatchSize       Condition = "x-amz-if-match-size"
	IfMatchTime       Condition = "x-amz-if-match-last-modified-time"
)

// AnyETag matches every object.
const AnyETag meta.ETag = "*"

// Conditions are a request's preconditions. A zero field is not tested. Times
// compare in whole seconds, which is all that HTTP carries.
type Conditions struct {
	Match, NoneMatch               []meta.ETag
	ModifiedSince, UnmodifiedSince time.Time
	// Size and Modified apply to deletes only.
	Size     *int64
	Modified time.Time
}

func matches(tags []meta.ETag, v *meta.Summary) bool {
	return slices.Contains(tags, AnyETag) || slices.Contains(tags, v.ETag)
}

// CheckRead tests a version that is about to be read. As RFC 9110 has it, a
// condition on the ETag overrides its counterpart on the time.
func (c Conditions) CheckRead(v *meta.Summary) error {
	modified := v.Modified.Truncate(time.Second)
	switch {
	case c.Match != nil && !matches(c.Match, v):
		return &PreconditionError{IfMatch}
	case c.Match == nil && !c.UnmodifiedSince.IsZero() && modified.After(c.UnmodifiedSince):
		return &PreconditionError{IfUnmodifiedSince}
	case matches(c.NoneMatch, v),
		c.NoneMatch == nil && !c.ModifiedSince.IsZero() && !modified.After(c.ModifiedSince):
		return ErrNotModified
	}
	return nil
}

func (c Conditions) guardsWrite() bool { return c.Match != nil || c.NoneMatch != nil }

// checkWrite tests a key's newest entry. A delete marker is no object.
func (c Conditions) checkWrite(newest *meta.Summary, found bool) error {
	exists := found && !newest.Marker
	switch {
	case c.Match != nil && !exists:
		return ErrNoSuchKey
	case c.Match != nil && !matches(c.Match, newest):
		return &PreconditionError{IfMatch}
	case exists && matches(c.NoneMatch, newest):
		return &PreconditionError{IfNoneMatch}
	}
	return nil
}

// checkDelete tests the entry that a delete would remove or cover.
func (c Conditions) checkDelete(v *meta.Summary, found bool) error {
	switch {
	case !found && c.Match != nil:
		return ErrNoSuchKey
	case !found:
		return nil
	case c.Match != nil && (v.Marker || !matches(c.Match, v)):
		return &PreconditionError{IfMatch}
	case c.Size != nil && *c.Size != v.Size:
		return &PreconditionError{IfMatchSize}
	case !c.Modified.IsZero() && c.Modified.Unix() != v.Modified.Unix():
		return &PreconditionError{IfMatchTime}
	}
	return nil
}
