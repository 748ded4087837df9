package policy

import (
	"fmt"
	"strings"
)

// cutVariable reads the "${key}", "${key, 'default'}" or escape that starts text.
func cutVariable(text string) (v part, rest string, err error) {
	body, rest, closed := strings.Cut(strings.TrimPrefix(text, "${"), "}")
	if !closed {
		return part{}, "", fmt.Errorf("the variable %q has no closing brace", text)
	}
	if body == "*" || body == "?" || body == "$" {
		return part{kind: literal, text: body}, rest, nil
	}
	name, quoted, hasDefault := strings.Cut(body, ",")
	key, known := parseKey(strings.TrimSpace(name))
	if !known {
		return part{}, "", fmt.Errorf("the variable %q is not supported", name)
	}
	if key == KeyRequestObjectTagKeys {
		return part{}, "", fmt.Errorf("%q has several values and cannot be a variable", name)
	}
	v = part{kind: variable, key: key, hasDefault: hasDefault}
	if hasDefault {
		quoted, opens := strings.CutPrefix(strings.TrimSpace(quoted), "'")
		value, closes := strings.CutSuffix(quoted, "'")
		if !opens || !closes {
			return part{}, "", fmt.Errorf("the default of the variable %q must be in single quotes", name)
		}
		v.text = value
	}
	return v, rest, nil
}

// resolve appends p to buffer with each variable made a literal. It fails if a
// variable has neither a value nor a default.
func (p pattern) resolve(buffer pattern, ctx Context) (pattern, bool) {
	for _, next := range p {
		if next.kind == variable {
			if values := valuesOf(ctx, next.key); len(values) == 1 {
				next.text = values[0]
			} else if !next.hasDefault {
				return nil, false
			}
			next.kind = literal
		}
		buffer = append(buffer, next)
	}
	return buffer, true
}
