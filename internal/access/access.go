// Package access decides who may do what to a bucket and its objects, by weighing
// ownership, the bucket's policy, ACLs and the public access block as S3 does.
// Everything is private until one of them grants it.
package access

import (
	"slices"

	"s3gateway/internal/auth"
	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// Bucket is a bucket with its access settings.
type Bucket struct {
	meta.Bucket
	Settings
}

// OwnerOf returns who owns a version that was stored with an owner.
func (b Bucket) OwnerOf(stored meta.UserID) meta.UserID {
	if b.Ownership == BucketOwnerEnforced {
		return b.Owner
	}
	return stored
}

// weigh returns what ownership, the policy and ACLs together say of exactly r.Action.
func (b Bucket) weigh(r Request) policy.Effect {
	boss := r.User == b.Owner || r.User == auth.RootUser
	// Nobody can be locked out of mending a policy.
	if boss && (r.Action == "s3:GetBucketPolicy" || r.Action == "s3:PutBucketPolicy" || r.Action == "s3:DeleteBucketPolicy") {
		return policy.Allow
	}
	said := policy.Unmentioned
	if b.Policy != nil {
		said = b.Policy.Parsed().Evaluate(policy.Request{User: string(r.User), Action: r.Action, Bucket: string(b.Name), Key: string(r.Key), Context: ownedRequest{r, b.Owner}})
	}
	if said == policy.Deny {
		return policy.Deny
	}
	// What the bucket's owner may do, its policy may grant.
	byOwner := r.User == b.Owner || said == policy.Allow && (!b.Blocks().RestrictPublicBuckets || !b.Policy.Parsed().Public())
	if r.User == auth.RootUser || b.allows(r, byOwner) {
		return policy.Allow
	}
	return policy.Unmentioned
}

func (b Bucket) allows(r Request, byOwner bool) bool {
	needed, onObject := objectPermission(r.Action)
	if !onObject || r.Version == nil {
		return byOwner || b.granted(b.ACL, r.User, bucketPermission(r.Action))
	}
	// As in S3, a version that someone else owns is not the bucket owner's to read.
	owner := b.OwnerOf(r.Version.Owner)
	return r.User == owner || byOwner && (owner == b.Owner || needed == 0) || b.granted(r.Version.ACL, r.User, needed)
}

// GrantsWrite reports whether the bucket's ACL lets a user write.
func (b Bucket) GrantsWrite(user meta.UserID) bool { return b.granted(b.ACL, user, meta.MayWrite) }

func (b Bucket) granted(acl meta.ACL, user meta.UserID, needed meta.Permission) bool {
	return b.Ownership != BucketOwnerEnforced && slices.ContainsFunc(acl.Grants, func(g meta.Grant) bool {
		if g.Permission&needed == 0 || isPublic(g) && b.Blocks().IgnorePublicAcls {
			return false
		}
		return g.Group == meta.AllUsers || user != "" && (g.Group == meta.AuthenticatedUsers || g.User == user)
	})
}

// objectPermission reports whether a version's owner may take an action, and what
// its ACL must grant anyone else. With zero, the bucket's owner may too.
func objectPermission(a policy.Action) (meta.Permission, bool) {
	switch a {
	case "s3:GetObject", "s3:GetObjectVersion":
		return meta.MayRead, true
	case "s3:GetObjectAcl", "s3:GetObjectVersionAcl":
		return meta.MayReadACP, true
	case "s3:PutObjectAcl", "s3:PutObjectVersionAcl":
		return meta.MayWriteACP, true
	case "s3:GetObjectTagging", "s3:GetObjectVersionTagging", "s3:PutObjectTagging", "s3:PutObjectVersionTagging",
		"s3:DeleteObjectTagging", "s3:DeleteObjectVersionTagging":
		return 0, true
	}
	return 0, false
}

// bucketPermission returns what the bucket's ACL must grant for an action, or zero
// if it cannot.
func bucketPermission(a policy.Action) meta.Permission {
	switch a {
	case "s3:ListBucket", "s3:ListBucketVersions", "s3:ListBucketMultipartUploads":
		return meta.MayRead
	case "s3:PutObject", "s3:DeleteObject":
		return meta.MayWrite
	case "s3:GetBucketAcl":
		return meta.MayReadACP
	case "s3:PutBucketAcl":
		return meta.MayWriteACP
	}
	return 0
}
