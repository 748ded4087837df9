package postform

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// CheckPolicy holds the form against its policy, if it has one, for an upload
// to bucket. It also sets the sizes that File accepts, so it must come first.
func (f *Form) CheckPolicy(bucket string, now time.Time) error {
	if !f.Has(fieldPolicy) {
		return nil
	}
	p, err := parsePolicy(f.Field(fieldPolicy))
	if err != nil {
		return err
	}
	if now.After(p.expiration) {
		return denied("it expired at " + p.expiration.Format(time.RFC3339))
	}
	if f.Has(fieldBucket) && f.Field(fieldBucket) != bucket {
		return denied("the form names another bucket than the URL")
	}
	for _, c := range p.conditions {
		// An absent field counts as an empty one.
		value := f.Field(c.field)
		if c.field == fieldBucket {
			value = bucket
		}
		if !c.holds(value) {
			// The field's value is left out: it may be an encryption key.
			return denied(fmt.Sprintf("the field %s fails its %s condition", c.field, c.operator))
		}
	}
	// A policy that did not name the bucket would open all of its signer's.
	for _, name := range append(f.Names(), fieldBucket) {
		if needsCondition(name) && !slices.ContainsFunc(p.conditions, func(c condition) bool { return c.field == name }) {
			return denied("it has no condition for the field " + name)
		}
	}
	f.file.allowed = p.size
	return nil
}

// needsCondition is true for x-amz-algorithm, x-amz-credential and x-amz-date,
// as in S3. Only a condition keeps the time of signing from being changed.
func needsCondition(name string) bool {
	switch name {
	case fieldPolicy, "x-amz-signature", "signature", "awsaccesskeyid":
		return false
	}
	return !strings.HasPrefix(name, "x-ignore-")
}

func (c condition) holds(value string) bool {
	switch {
	case c.operator == equals:
		return value == c.operand
	case c.field == "content-type":
		// Given "image/png, text/html", a browser believes the last.
		return !slices.ContainsFunc(strings.Split(value, ","), func(item string) bool {
			return !strings.HasPrefix(strings.TrimSpace(item), c.operand)
		})
	default:
		return strings.HasPrefix(value, c.operand)
	}
}
