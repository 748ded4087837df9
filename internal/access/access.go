// Package access decides who may do what to a bucket and its objects, by weighing
// ownership, the bucket's policy, ACLs and the public access block as S3 does.
// Everything is private until one of them grants it.
package access

import (
	"encoding/json"
	"slices"
	"strings"

	"s3gateway/internal/auth"
	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// Ownership is S3's object ownership, or empty if it was never set.
type Ownership string

// The kinds of ownership. An empty one acts as ObjectWriter.
const (
	ObjectWriter         Ownership = "ObjectWriter"
	BucketOwnerPreferred Ownership = "BucketOwnerPreferred"
	// BucketOwnerEnforced turns ACLs off.
	BucketOwnerEnforced Ownership = "BucketOwnerEnforced"
)

// Valid reports whether o is one of S3's values.
func (o Ownership) Valid() bool {
	return o == ObjectWriter || o == BucketOwnerPreferred || o == BucketOwnerEnforced
}

// Block is a public access block, with S3's names.
type Block struct {
	BlockPublicAcls, IgnorePublicAcls, BlockPublicPolicy, RestrictPublicBuckets bool
}

// Settings is a bucket's access settings, as they are stored.
type Settings struct {
	ACL       meta.ACL
	Ownership Ownership `json:",omitempty"`
	Block     *Block    `json:",omitempty"`
	Policy    *Document `json:",omitempty"`
}

// Blocks returns the public access block, which is all off if there is none.
func (s Settings) Blocks() Block {
	if s.Block == nil {
		return Block{}
	}
	return *s.Block
}

// Document is a bucket policy as it was given, and parsed.
type Document struct {
	Bucket meta.BucketName
	Text   string
	parsed *policy.Policy
}

// ParsePolicy checks a policy for a bucket.
func ParsePolicy(bucket meta.BucketName, text string) (*Document, error) {
	// Clients parse what they get back, and most would fail on a byte-order mark.
	text = strings.TrimPrefix(text, "\ufeff")
	parsed, err := policy.Parse([]byte(text), string(bucket))
	return &Document{bucket, text, parsed}, err
}

// UnmarshalJSON parses the stored policy, so that a cached one is ready for use.
func (d *Document) UnmarshalJSON(stored []byte) (err error) {
	type fields Document
	if err = json.Unmarshal(stored, (*fields)(d)); err == nil {
		d.parsed, err = policy.Parse([]byte(d.Text), string(d.Bucket))
	}
	return err
}

// Parsed returns the policy, which is nil for a nil Document.
func (d *Document) Parsed() *policy.Policy {
	if d == nil {
		return nil
	}
	return d.parsed
}

// Public reports whether an ACL grants anything to the public.
func Public(acl meta.ACL) bool { return slices.ContainsFunc(acl.Grants, isPublic) }

func isPublic(g meta.Grant) bool {
	return g.Group == meta.AllUsers || g.Group == meta.AuthenticatedUsers
}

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

// Request is one action by one user.
type Request struct {
	// User is empty for an anonymous request.
	User   meta.UserID
	Action policy.Action
	// Key is empty for an action on the bucket.
	Key meta.Key
	// Version is the existing version that the action is on, if it is on one.
	Version *meta.Version
	Context policy.Context
}

// Decide returns policy.Allow, policy.Deny if the policy forbids the request, or
// else policy.Unmentioned.
func (b Bucket) Decide(r Request) policy.Effect {
	boss := r.User == b.Owner || r.User == auth.RootUser
	// Nobody can be locked out of mending a policy.
	if boss && (r.Action == "s3:GetBucketPolicy" || r.Action == "s3:PutBucketPolicy" || r.Action == "s3:DeleteBucketPolicy") {
		return policy.Allow
	}
	said := b.Policy.Parsed().Evaluate(policy.Request{User: string(r.User), Action: r.Action, Bucket: string(b.Name), Key: string(r.Key), Context: r.Context})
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
func (b Bucket) GrantsWrite(user meta.UserID) bool { return b.granted(b.ACL, user, meta.Write) }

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
		return meta.Read, true
	case "s3:GetObjectAcl", "s3:GetObjectVersionAcl":
		return meta.ReadACP, true
	case "s3:PutObjectAcl", "s3:PutObjectVersionAcl":
		return meta.WriteACP, true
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
		return meta.Read
	case "s3:PutObject", "s3:DeleteObject":
		return meta.Write
	case "s3:GetBucketAcl":
		return meta.ReadACP
	case "s3:PutBucketAcl":
		return meta.WriteACP
	}
	return 0
}
