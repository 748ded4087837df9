package policy

import (
	"fmt"
	"slices"
	"strings"
)

// arnFields counts arn:partition:service:region:account:resource.
const arnFields = 6

// arnPattern matches an ARN field by field, so a wildcard stays within its
// field. Only the last field may contain colons.
type arnPattern [arnFields]pattern

type arns []arnPattern

func (a arns) match(value string, ctx Context) bool {
	return slices.ContainsFunc(a, func(p arnPattern) bool { return p.match(value, ctx) })
}

func (a arnPattern) match(value string, ctx Context) bool {
	for _, p := range a[:arnFields-1] {
		field, rest, found := strings.Cut(value, ":")
		if !found || !p.match(field, exactCase, ctx) {
			return false
		}
		value = rest
	}
	return a[arnFields-1].match(value, exactCase, ctx)
}

func parseARN(text string, variables bool) (arnPattern, error) {
	if text == "*" {
		text = "arn:*:*:*:*:*"
	}
	whole, err := parsePattern(text, syntax{wildcards: true, variables: variables})
	if err != nil {
		return arnPattern{}, err
	}
	// The split comes second because a variable's name has a colon in it too.
	var a arnPattern
	field := 0
	for _, next := range whole {
		for next.kind == literal && field < arnFields-1 {
			before, after, found := strings.Cut(next.text, ":")
			if !found {
				break
			}
			a[field] = append(a[field], part{kind: literal, text: before})
			field, next.text = field+1, after
		}
		a[field] = append(a[field], next)
	}
	if field < arnFields-1 || !strings.HasPrefix(text, "arn:") {
		return arnPattern{}, fmt.Errorf("%q is not of the form arn:partition:service:region:account:resource", text)
	}
	return a, nil
}
