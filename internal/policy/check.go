package policy

import (
	"fmt"
	"slices"
	"strings"
)

// taggedActions are those that are judged on an existing version, and so have its
// tags. As on AWS, writes and deletes of objects are not among them.
const taggedActions = `
s3:DeleteObjectTagging s3:DeleteObjectVersionTagging s3:GetObject s3:GetObjectAcl s3:GetObjectAttributes
s3:GetObjectLegalHold s3:GetObjectRetention s3:GetObjectTagging s3:GetObjectTorrent s3:GetObjectVersion
s3:GetObjectVersionAcl s3:GetObjectVersionAttributes s3:GetObjectVersionForReplication
s3:GetObjectVersionTagging s3:GetObjectVersionTorrent s3:PutObjectAcl s3:PutObjectLegalHold
s3:PutObjectRetention s3:PutObjectTagging s3:PutObjectVersionAcl s3:PutObjectVersionTagging s3:RestoreObject
s3:UpdateObjectEncryption
`

// Check refuses a policy that tests for something which no request can have. It is
// apart from Parse so that it can grow stricter, and stored policies still load.
func (p *Policy) Check() error {
	for i := range p.statements {
		s := &p.statements[i]
		for _, err := range []error{s.checkExistingTags(), s.checkPrincipalARNs()} {
			if err != nil {
				return fmt.Errorf("%s: %w", s.label, err)
			}
		}
	}
	return nil
}

// checkExistingTags lets a wildcard pass if any of its actions has the tags, since
// policies written for AWS use s3:* in that way.
func (s *statement) checkExistingTags() error {
	if !s.usesExistingTags() {
		return nil
	}
	const only = "s3:ExistingObjectTag is known only when an object is read, or its tags, ACL or lock are changed"
	tagged := strings.Fields(taggedActions)
	if s.actions.negated {
		if !slices.ContainsFunc(tagged, func(name string) bool { return s.actions.include(Action(name)) }) {
			return s.actions.written[0].errorf("%s, and NotAction leaves out all of that", only)
		}
		return nil
	}
	for i, p := range s.actions.patterns {
		if !slices.ContainsFunc(tagged, func(name string) bool { return p.match(name, anyCase, nil) }) {
			return s.actions.written[i].errorf("%s, so it cannot be used with the action %q", only, s.actions.written[i].text)
		}
	}
	return nil
}

func (s *statement) usesExistingTags() bool {
	isTag := func(key Key) bool { return strings.HasPrefix(string(key), string(KeyExistingObjectTag)) }
	patterns := slices.Clone(s.resources.patterns)
	for _, c := range s.conditions {
		if isTag(c.key) {
			return true
		}
		switch listed := c.operands.(type) {
		case texts:
			patterns = append(patterns, listed.patterns...)
		case arns:
			for _, a := range listed {
				patterns = append(patterns, a[:]...)
			}
		}
	}
	return slices.ContainsFunc(slices.Concat(patterns...), func(v part) bool { return isTag(v.key) })
}

func (s *statement) checkPrincipalARNs() error {
	for _, c := range s.conditions {
		if c.key != KeyPrincipalARN || c.family == nullFamily {
			continue
		}
		for i, value := range c.written {
			if !canBePrincipalARN(c.operands, i) {
				return value.errorf("aws:PrincipalArn is always arn:aws:iam::NAME:root, which this test for %q can never match", value.text)
			}
		}
	}
	return nil
}

// canBePrincipalARN reports whether one of some operands matches the ARN of any user.
func canBePrincipalARN(all operands, i int) bool {
	switch listed := all.(type) {
	case texts:
		return principalARN.admits(listed.patterns[i], listed.letters)
	case arns:
		for field, want := range strings.Split(string(principalARN), ":") {
			if !shape(want).admits(listed[i][field], exactCase) {
				return false
			}
		}
		return true
	default:
		return false
	}
}
