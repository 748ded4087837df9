package s3api

import (
	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func (h *handler) sendACL(r *request, owner meta.UserID, acl meta.ACL) error {
	if r.guarded.Ownership == access.BucketOwnerEnforced {
		acl = meta.ACL{}
	}
	doc := h.document("AccessControlPolicy")
	doc.user("Owner", owner)
	doc.open("AccessControlList")
	for _, g := range acl.Of(owner) {
		doc.raw(`<Grant><Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type=`)
		if g.Group != meta.NoGroup {
			doc.raw(`"Group">`).text("URI", groupURIs()[g.Group])
		} else {
			doc.raw(`"CanonicalUser">`).text("ID", string(g.User))
			doc.text("DisplayName", string(g.User))
		}
		doc.close("Grantee")
		for _, p := range permissionNames() {
			if p.permission == g.Permission {
				doc.text("Permission", p.name)
			}
		}
		doc.close("Grant")
	}
	doc.close("AccessControlList")
	return r.send(doc)
}

// readACL returns the function that makes the request's ACL for an owner.
func (h *handler) readACL(r *request) (func(owner meta.UserID) (meta.ACL, error), error) {
	body, err := h.readDocument(r)
	return func(owner meta.UserID) (meta.ACL, error) {
		acl, inHeaders, err := h.parseACLHeaders(r.Header, owner, r.bucket.Owner)
		switch {
		case err != nil:
		case inHeaders && len(body) > 0:
			err = badRequest("UnexpectedContent", "An ACL is given either in headers or in the body.")
		case !inHeaders && len(body) == 0:
			err = badRequest("MissingSecurityHeader", "The request has no ACL.")
		case !inHeaders:
			acl, err = h.parseACLBody(body, owner)
		}
		return acl, err
	}, err
}

func (h *handler) getBucketACL(r *request) error { return h.sendACL(r, r.bucket.Owner, r.guarded.ACL) }

func (h *handler) putBucketACL(r *request) error {
	aclOf, err := h.readACL(r)
	if err != nil {
		return err
	}
	return h.changeAccess(r, func(s *access.Settings) (err error) {
		if s.ACL, err = aclOf(r.bucket.Owner); err != nil {
			return err
		}
		return checkACL(*s, s.ACL)
	})
}

func (h *handler) getObjectACL(r *request) error {
	v, err := h.stat(r)
	if err != nil {
		return err
	}
	return h.sendACL(r, r.guarded.OwnerOf(v.Owner), v.ACL)
}

func (h *handler) putObjectACL(r *request) error {
	aclOf, err := h.readACL(r)
	if err != nil {
		return err
	}
	return r.annotate(func(ref engine.Ref) (meta.Version, error) {
		return h.Engine.SetACL(r.Context(), ref, func(owner meta.UserID) (meta.ACL, error) {
			acl, err := aclOf(r.guarded.OwnerOf(owner))
			if err != nil {
				return acl, err
			}
			return acl, checkACL(r.guarded.Settings, acl)
		})
	})
}
