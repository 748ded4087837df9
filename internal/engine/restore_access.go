package engine

import (
	"slices"

	"s3gateway/meta"
)

// restoredACL returns the ACL of a version that is restored from source, in a key whose last
// version was last. A grant that source lacks would open its content to somebody new, and one
// that last lacks has been withdrawn. So only what both have is kept.
func restoredACL(source, last *meta.Version) meta.ACL {
	var kept []meta.Grant
	shared := false
	for _, grant := range source.ACL.Of(source.Owner) {
		if isOwner(source, grant) {
			kept = append(kept, grant)
			continue
		}
		common := grant.Permission & permissionOf(last, grant)
		shared = shared || common != 0
		// S3 has a name for all permissions and for each one, and for no other set.
		for _, permission := range []meta.Permission{meta.FullControl, meta.MayRead, meta.MayWrite, meta.MayReadACP, meta.MayWriteACP} {
			if common&permission == permission {
				kept = append(kept, meta.Grant{User: grant.User, Group: grant.Group, Permission: permission})
				common &^= permission
			}
		}
	}
	if !shared {
		// A private version takes no right to set an ACL.
		return meta.ACL{}
	}
	return meta.ACL{Explicit: true, Grants: kept}
}

func isOwner(v *meta.Version, grantee meta.Grant) bool {
	return grantee.Group == meta.NoGroup && grantee.User == v.Owner
}

// permissionOf returns all that a version gives to a grant's grantee. An owner needs no grant.
func permissionOf(v *meta.Version, grantee meta.Grant) meta.Permission {
	if isOwner(v, grantee) {
		return meta.FullControl
	}
	var all meta.Permission
	for _, grant := range v.ACL.Grants {
		if grant.Group == grantee.Group && grant.User == grantee.User {
			all |= grant.Permission
		}
	}
	return all
}

// keepsAccess reports whether restoring source would leave access as the current version has it.
// That holds after any restore of source, which is why a second one changes nothing.
func keepsAccess(source, current *meta.Version) bool {
	restored := restoredOver(source, current)
	return restored.Owner == current.Owner && !givesLess(&restored, current)
}

// givesLess reports whether v lacks some access that other gives, by ownership or by its ACL.
func givesLess(v, other *meta.Version) bool {
	lacks := func(grant meta.Grant) bool { return grant.Permission&^permissionOf(v, grant) != 0 }
	return lacks(meta.Grant{User: other.Owner, Permission: meta.FullControl}) || slices.ContainsFunc(other.ACL.Grants, lacks)
}
