package retention

import (
	"iter"
	"slices"

	"s3gateway/meta"
)

// KeyPrefix returns what a key must begin with for the rule to apply.
func (r *Rule) KeyPrefix() meta.Key {
	if prefix := r.conditions().Prefix; prefix != nil {
		return *prefix
	}
	return ""
}

// Matches reports whether a version or delete marker has the tags and size that the rule asks for.
func (r *Rule) Matches(v *meta.Version) bool {
	c := r.conditions()
	return c.match(v) && (!v.Marker || !c.bySize())
}

// OnlyAbortsUploads reports whether the rule has no action on versions.
func (r *Rule) OnlyAbortsUploads() bool {
	return r.Expiration == nil && len(r.Transitions) == 0 && len(r.noncurrentActions()) == 0
}

// Rules returns the enabled rules whose prefix the key has.
func (k KeyPolicy) Rules() iter.Seq[*Rule] { return slices.Values(k.rules) }

// Idleness says why a rule that matches objects may have nothing to do to them.
func (r *Rule) Idleness(versioning meta.Versioning) string {
	expires := r.Expiration != nil && r.Expiration.When != (When{})
	switch {
	case !expires && len(r.Transitions) == 0 && versioning == meta.Unversioned:
		return "it is about noncurrent versions or delete markers, and the bucket has never had versioning"
	case !expires && len(r.Transitions) == 0:
		return "there is no noncurrent version or delete marker yet that it would act on"
	case !expires && !r.conditions().bySize():
		return "they are under 128 KiB, which takes a size filter to move, or are in that class already, pinned, or removed first"
	}
	return "they are pinned or held, are in that class already, or another rule or tier acts first"
}
