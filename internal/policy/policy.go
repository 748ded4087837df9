// Package policy parses and evaluates S3 bucket policies.
//
// Parse refuses whatever Evaluate could not honour, because a clause that is
// skipped either widens an Allow or disarms a Deny, and Check refuses tests that
// could never match. Evaluate reports only what the policy says; weighing that
// against ownership and ACLs is for the caller.
package policy

import "slices"

// Policy is a parsed bucket policy. It is immutable and safe for concurrent use.
type Policy struct {
	statements []statement
}

// Context supplies the values of a request's condition keys. It is asked only
// for the keys that a statement needs, and may be asked for one several times.
type Context interface {
	// Values returns the key's values, which are only read. A key with no
	// values counts as absent. Times are RFC 3339 or seconds since the epoch,
	// booleans are "true" or "false", and addresses carry no port.
	Values(key Key) (values []string, present bool)
}

// Request is one action on one resource.
type Request struct {
	// User is empty for an anonymous request.
	User   string
	Action Action
	// Key is empty when the resource is the bucket itself.
	Bucket, Key string
	// Context also supplies policy variables. If it is nil, every key is absent
	// but those with a fixed value.
	Context Context
}

// Effect is what a policy says about a request.
type Effect uint8

const (
	// Unmentioned means that no statement applies.
	Unmentioned Effect = iota
	// Allow means that a statement allows the request and none denies it.
	Allow
	// Deny means that a statement denies the request, whatever else allows it.
	Deny
)

// Evaluate returns what the policy says about r. A nil policy says nothing.
func (p *Policy) Evaluate(r Request) Effect {
	if p == nil {
		return Unmentioned
	}
	effect := Unmentioned
	path := ""
	for i := range p.statements {
		s := &p.statements[i]
		// Once the request is allowed, only a Deny can change the answer.
		if s.effect == effect || !s.principals.include(r.User) || !s.actions.include(r.Action) {
			continue
		}
		if path == "" {
			path = resourcePath(r.Bucket, r.Key)
		}
		if !s.resources.include(path, r.Context) || !s.conditions.hold(r.Context) {
			continue
		}
		if s.effect == Deny {
			return Deny
		}
		effect = Allow
	}
	return effect
}

// Users returns the users named by any Principal or NotPrincipal, sorted and
// without repeats.
func (p *Policy) Users() []string {
	if p == nil {
		return nil
	}
	var users []string
	for i := range p.statements {
		users = append(users, p.statements[i].principals.users...)
	}
	slices.Sort(users)
	return slices.Compact(users)
}

// LineOf returns the line that first names one of Users.
func (p *Policy) LineOf(user string) int {
	for i := range p.statements {
		named := &p.statements[i].principals
		if at := slices.Index(named.users, user); at >= 0 {
			return named.lines[at]
		}
	}
	return 0
}

// valuesOf returns the values of key, or none if it is absent.
func valuesOf(ctx Context, key Key) []string {
	if values, fixed := fixedValues(key); fixed {
		return values
	}
	if ctx == nil {
		return nil
	}
	if values, present := ctx.Values(key); present {
		return values
	}
	return nil
}
