package policy

import "strings"

// family says how an operator reads and compares values.
type family uint8

const (
	equalsFamily family = iota
	ignoreCaseFamily
	likeFamily
	numericFamily
	dateFamily
	boolFamily
	addressFamily
	arnFamily
	nullFamily
)

// relation is the set of outcomes that satisfy a Numeric or Date operator.
type relation uint8

const (
	less relation = 1 << iota
	equal
	greater
)

// admits takes the result of a three-way comparison: -1, 0 or +1.
func (r relation) admits(comparison int) bool {
	return r&(less<<(comparison+1)) != 0
}

type operator struct {
	family   family
	relation relation
	// negated makes a request's value pass when it matches none of the policy's.
	negated  bool
	ifExists bool
	// everyValue requires all of the request's values to pass, not just one.
	everyValue bool
}

func parseOperator(name string) (operator, bool) {
	if name == "Null" {
		return operator{family: nullFamily}, true
	}
	name, ifExists := strings.CutSuffix(name, "IfExists")
	quantifier, base, quantified := strings.Cut(name, ":")
	if !quantified {
		base = name
	}
	op, known := parseBaseOperator(base)
	op.ifExists = ifExists
	switch {
	case !quantified:
		// A negated operator is the opposite of "some value matches".
		op.everyValue = op.negated
	case quantifier == "ForAllValues":
		op.everyValue = true
	case quantifier != "ForAnyValue":
		return operator{}, false
	}
	return op, known
}

func parseBaseOperator(name string) (operator, bool) {
	if comparison, ok := strings.CutPrefix(name, "Numeric"); ok {
		return parseComparison(numericFamily, comparison)
	}
	if comparison, ok := strings.CutPrefix(name, "Date"); ok {
		return parseComparison(dateFamily, comparison)
	}
	op := operator{negated: strings.Contains(name, "Not")}
	switch name {
	case "StringEquals", "StringNotEquals":
		op.family = equalsFamily
	case "StringEqualsIgnoreCase", "StringNotEqualsIgnoreCase":
		op.family = ignoreCaseFamily
	case "StringLike", "StringNotLike":
		op.family = likeFamily
	case "Bool":
		op.family = boolFamily
	case "IpAddress", "NotIpAddress":
		op.family = addressFamily
	case "ArnEquals", "ArnNotEquals", "ArnLike", "ArnNotLike":
		// Despite its name, ArnEquals takes wildcards on AWS.
		op.family = arnFamily
	default:
		return operator{}, false
	}
	return op, true
}

func parseComparison(f family, name string) (operator, bool) {
	op := operator{family: f, negated: name == "NotEquals"}
	switch name {
	case "Equals", "NotEquals":
		op.relation = equal
	case "LessThan":
		op.relation = less
	case "LessThanEquals":
		op.relation = less | equal
	case "GreaterThan":
		op.relation = greater
	case "GreaterThanEquals":
		op.relation = greater | equal
	default:
		return operator{}, false
	}
	return op, true
}
