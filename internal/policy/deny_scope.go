package policy

import (
	"slices"
	"strings"
)

// DenyScope returns key prefixes outside of which no version can be denied to r, which names
// no key. None of them begins with another. It lets a command that is about many keys look only
// at those that a Deny may cover, and mostly at none.
func (p *Policy) DenyScope(r Request) []string {
	if p == nil {
		return nil
	}
	var prefixes []string
	for i := range p.statements {
		s := &p.statements[i]
		if s.effect != Deny || !s.principals.include(r.User) || !s.actions.include(r.Action) {
			continue
		}
		probe := &versionProbe{inner: r.Context}
		if s.conditions.hold(probe) || probe.asked {
			prefixes = append(prefixes, s.resources.keyPrefixes(r.Bucket)...)
		}
	}
	slices.Sort(prefixes)
	var widest []string
	for _, prefix := range prefixes {
		if len(widest) == 0 || !strings.HasPrefix(prefix, widest[len(widest)-1]) {
			widest = append(widest, prefix)
		}
	}
	return widest
}

// versionProbe notes whether conditions asked for something that differs between versions.
type versionProbe struct {
	inner Context
	asked bool
}

func (p *versionProbe) Values(key Key) ([]string, bool) {
	if key == KeyVersionID || strings.HasPrefix(string(key), string(KeyExistingObjectTag)) {
		p.asked = true
	}
	values := valuesOf(p.inner, key)
	return values, len(values) > 0
}

// keyPrefixes returns what the keys that r includes must begin with.
func (r *resources) keyPrefixes(bucket string) []string {
	if r.negated {
		return []string{""}
	}
	var prefixes []string
	for _, p := range r.patterns {
		start := ""
		if len(p) > 0 && p[0].kind == literal {
			start = p[0].text
		}
		prefix, inBucket := strings.CutPrefix(start, bucket+"/")
		switch {
		case inBucket:
			prefixes = append(prefixes, prefix)
		case len(p) > 1 || start == "":
			// Anything but the bucket's own name may go on to any key.
			prefixes = append(prefixes, "")
		}
	}
	return prefixes
}
