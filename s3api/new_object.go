package s3api

import (
	"cmp"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// newObject reads all that a PUT, POST, copy or upload chooses for its object.
func (h *handler) newObject(r *request) (dst engine.Destination, a meta.Attributes, err error) {
	dst = engine.Destination{Bucket: r.bucket, Key: r.key, AddsOnly: r.addsOnly(), Conditions: writeConditions(r.Header)}
	if name := r.Header.Get("X-Amz-Storage-Class"); name != "" && a.Class.UnmarshalText([]byte(name)) != nil {
		return dst, a, badRequest("InvalidStorageClass", "There is no such storage class.")
	}
	var errs [5]error
	a.Headers, errs[0] = storedHeaders(r.Header)
	if a.Tags = r.requestedTags(); r.inBody == nil {
		a.Tags, errs[1] = parseTagHeader(r.Header.Get("X-Amz-Tagging"))
	}
	a.Lock, errs[2] = parseLockHeaders(r.Header, h.Now())
	a.Secrecy, dst.CustomerKey, errs[3] = r.parseSecrecy()
	dst.Owner, a.ACL, errs[4] = h.newObjectACL(r)
	if err := cmp.Or(errs[:]...); err != nil {
		return dst, a, err
	}
	// Whoever will own the object, or writes by the bucket's ACL, needs no grant for
	// these, and only a Deny stops them. A lock binds the bucket's owner too.
	entitled := dst.Owner == r.user || r.guarded.GrantsWrite(r.user)
	refuses := func(q question) bool { return q.effect() == policy.Deny || !entitled && !q.allowed() }
	if q := r.asking("s3:PutObjectAcl"); a.ACL.Explicit && refuses(q) {
		return dst, a, q.check()
	}
	if q := r.asking("s3:PutObjectTagging"); len(a.Tags) > 0 && refuses(q) {
		return dst, a, q.check()
	}
	if a.Lock.Mode != "" {
		err = r.asking("s3:PutObjectRetention").check()
	}
	if err == nil && a.Lock.LegalHold != "" {
		err = r.asking("s3:PutObjectLegalHold").check()
	}
	return dst, a, err
}

func (h *handler) newObjectACL(r *request) (meta.UserID, meta.ACL, error) {
	canned, b := r.Header.Get("X-Amz-Acl"), r.guarded
	owner := cmp.Or(r.user, b.Owner)
	if b.Ownership == access.BucketOwnerEnforced || b.Ownership == access.BucketOwnerPreferred && canned == ownerFullControl {
		owner = b.Owner
	}
	acl, given, err := h.parseACLHeaders(r.Header, owner, b.Owner)
	switch {
	case err != nil || !given:
	// S3 lets a bucket without ACLs take those that would change nothing.
	case b.Ownership == access.BucketOwnerEnforced && (canned == ownerFullControl || r.user == b.Owner && !acl.Explicit):
	default:
		err = checkACL(b.Settings, acl)
	}
	return owner, acl, err
}

// describeWritten sets the headers of a reply that made a version.
func (h *handler) describeWritten(r *request, v *meta.Version) {
	// S3 does not announce a null version.
	if !v.Null() {
		r.set("x-amz-version-id", string(v.ID()))
	}
	r.setNumber(v)
	r.setSecrecy(v.Secrecy)
	h.setExpiration(r, v)
}
