package policy

import (
	"fmt"
	"strings"
)

// Action is the name of a permission, such as "s3:GetObject".
type Action string

// actions is a statement's Action or NotAction. The patterns are kept, rather
// than the names that they match, so that "s3:*" also covers an action that is
// missing from the catalogue.
type actions struct {
	patterns []pattern
	written  []node
	negated  bool
}

func (a *actions) include(action Action) bool {
	for _, p := range a.patterns {
		if p.match(string(action), anyCase, nil) {
			return !a.negated
		}
	}
	return a.negated
}

func parseActions(f fields) (actions, error) {
	field, negated, err := f.orNot("Action")
	if err != nil {
		return actions{}, err
	}
	values, err := field.strings()
	if err != nil {
		return actions{}, err
	}
	patterns, err := parseEach(values, parseAction)
	return actions{patterns: patterns, written: values, negated: negated}, err
}

func parseAction(text string) (pattern, error) {
	if service, _, _ := strings.Cut(text, ":"); text != "*" && strings.ToLower(service) != "s3" {
		return nil, fmt.Errorf(`the action %q must be "*" or start with "s3:"`, text)
	}
	p, err := parsePattern(text, syntax{wildcards: true})
	if err != nil {
		return nil, err
	}
	for name := range strings.FieldsSeq(catalogue) {
		if p.match(name, anyCase, nil) {
			return p, nil
		}
	}
	return nil, fmt.Errorf("the action %q matches no S3 action", text)
}
