package policy

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

// operands is the values that a condition lists for one key.
type operands interface {
	// match reports whether a request's value matches any of them. A value of
	// the wrong form, such as a word where a number belongs, matches none.
	match(value string, ctx Context) bool
}

func parseOperands(op operator, values []node, variables bool) (operands, error) {
	switch op.family {
	case numericFamily:
		bounds, err := parseEach(values, parseNumber)
		return ordered[float64]{bounds, op.relation, parseNumber, cmp.Compare[float64]}, err
	case dateFamily:
		bounds, err := parseEach(values, parseDate)
		return ordered[time.Time]{bounds, op.relation, parseDate, time.Time.Compare}, err
	case boolFamily, nullFamily:
		parsed, err := parseEach(values, parseBool)
		return booleans(parsed), err
	case addressFamily:
		parsed, err := parseEach(values, parseNetwork)
		return networks(parsed), err
	case arnFamily:
		parsed, err := parseEach(values, func(text string) (arnPattern, error) { return parseARN(text, variables) })
		return arns(parsed), err
	default:
		syn := syntax{wildcards: op.family == likeFamily, variables: variables}
		patterns, err := parseEach(values, func(text string) (pattern, error) { return parsePattern(text, syn) })
		if op.family == ignoreCaseFamily {
			return texts{patterns, anyCase}, err
		}
		return texts{patterns, exactCase}, err
	}
}

type texts struct {
	patterns []pattern
	letters  letterCase
}

func (t texts) match(value string, ctx Context) bool {
	return slices.ContainsFunc(t.patterns, func(p pattern) bool { return p.match(value, t.letters, ctx) })
}

type ordered[T float64 | time.Time] struct {
	bounds   []T
	relation relation
	parse    func(string) (T, error)
	compare  func(T, T) int
}

func (o ordered[T]) match(value string, _ Context) bool {
	parsed, err := o.parse(value)
	return err == nil && slices.ContainsFunc(o.bounds, func(bound T) bool {
		return o.relation.admits(o.compare(parsed, bound))
	})
}

type booleans []bool

func (b booleans) match(value string, _ Context) bool {
	parsed, err := parseBool(value)
	return err == nil && slices.Contains(b, parsed)
}

type networks []netip.Prefix

func (n networks) match(value string, _ Context) bool {
	address, err := netip.ParseAddr(value)
	// No prefix contains an address with a zone, and no IPv4 prefix contains
	// the mapped form in which a dual-stack listener may report its peers.
	address = address.WithZone("").Unmap()
	return err == nil && slices.ContainsFunc(n, func(network netip.Prefix) bool { return network.Contains(address) })
}
