package policy

import (
	"net/netip"
	"slices"
)

// anonymous is the user id and the account of a caller without credentials.
const anonymous = "anonymous"

// Public reports whether the policy is public in AWS's sense: some statement
// allows everyone, and no condition of it confines that to fixed users, fixed
// origins or narrow networks. A Deny elsewhere does not make such a statement private.
// A nil policy is not public.
func (p *Policy) Public() bool {
	return p != nil && slices.ContainsFunc(p.statements, func(s statement) bool {
		return s.effect == Allow && s.principals.everyone && !slices.ContainsFunc(s.conditions, confines)
	})
}

// confines reports whether c admits only callers that the author has listed.
func confines(c condition) bool {
	// Each of these holds for a caller who lacks the key or has another value.
	if c.negated || c.ifExists || c.everyValue {
		return false
	}
	identifies := c.key == KeyUserID || c.key == KeyUsername || c.key == KeyPrincipalAccount || c.key == KeyPrincipalARN || namesOrigin(c.key)
	switch listed := c.operands.(type) {
	case networks:
		return c.key == KeySourceIP && !slices.ContainsFunc(listed, isBroad)
	case texts:
		return identifies && !slices.ContainsFunc(listed.patterns, varies) && !listed.match(anonymous, nil)
	case arns:
		return identifies && !slices.ContainsFunc(listed, func(a arnPattern) bool {
			return slices.ContainsFunc(a[:], varies)
		})
	default:
		return false
	}
}

func varies(p pattern) bool {
	return p.has(anyRun) || p.has(anyOne) || p.has(variable)
}

// isBroad applies AWS's limits of /8 and /32, from which private ranges are
// exempt. The only private range wide enough to need that is fc00::/7.
func isBroad(network netip.Prefix) bool {
	switch {
	case network.Addr().Is4():
		return network.Bits() < 8
	case network.Addr().IsPrivate():
		return network.Bits() < 7
	default:
		return network.Bits() < 32
	}
}
