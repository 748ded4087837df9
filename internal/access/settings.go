package access

import (
	"encoding/json"
	"slices"
	"strings"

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

// ParsePolicy checks a new policy for a bucket.
func ParsePolicy(bucket meta.BucketName, text string) (*Document, error) {
	// Clients parse what they get back, and most would fail on a byte-order mark.
	text = strings.TrimPrefix(text, "\ufeff")
	parsed, err := policy.Parse([]byte(text), string(bucket))
	if err == nil {
		err = parsed.Check()
	}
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
