package s3api

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// changeAccess edits the bucket's access settings as they are in its transaction.
func (h *handler) changeAccess(r *request, edit func(*access.Settings) error) error {
	return engine.ChangeSetting(r.Context(), h.Engine, r.bucket, meta.AccessSetting, edit)
}

// clearAccess serves a delete of one of them.
func (h *handler) clearAccess(remove func(*access.Settings)) func(*request) error {
	return func(r *request) error {
		return r.noContent(h.changeAccess(r, func(s *access.Settings) error {
			remove(s)
			return nil
		}))
	}
}

func (h *handler) getPolicy(r *request) error {
	if r.guarded.Policy == nil {
		return notFound("NoSuchBucketPolicy", "policy")
	}
	return r.sendBody(http.StatusOK, "application/json", []byte(r.guarded.Policy.Text))
}

func (h *handler) putPolicy(r *request) error {
	body, err := h.readDocument(r)
	if err != nil {
		return err
	}
	if strings.EqualFold(r.Header.Get("X-Amz-Confirm-Remove-Self-Bucket-Access"), "true") {
		return errHeaderNotImplemented("x-amz-confirm-remove-self-bucket-access")
	}
	document, err := access.ParsePolicy(r.bucket.Name, string(body))
	if err != nil {
		return badRequest("MalformedPolicy", sentence(err.Error()))
	}
	for _, user := range document.Parsed().Users() {
		if !h.Keys.HasUser(meta.UserID(user)) {
			return badRequest("MalformedPolicy", fmt.Sprintf("Invalid principal in policy: there is no user %s (line %d).", user, document.Parsed().LineOf(user)))
		}
	}
	return r.noContent(h.changeAccess(r, func(s *access.Settings) error {
		if s.Policy = document; s.Blocks().BlockPublicPolicy && document.Parsed().Public() {
			return denied("the bucket's public access block forbids a public policy")
		}
		return nil
	}))
}

func (h *handler) getPolicyStatus(r *request) error {
	b, doc := r.guarded, h.document("PolicyStatus")
	doc.flag("IsPublic", b.Policy.Parsed().Public() || access.Public(b.ACL) && !b.Blocks().IgnorePublicAcls)
	return r.send(doc)
}

type publicAccessBlock struct {
	XMLName xml.Name
	access.Block
	strict
}

func (b publicAccessBlock) check() error {
	return cmp.Or(checkRoot(b.XMLName, "PublicAccessBlock"), b.strict.check())
}

func (h *handler) getBlock(r *request) error {
	b := r.guarded.Block
	if b == nil {
		return notFound("NoSuchPublicAccessBlockConfiguration", "public access block")
	}
	doc := h.document("PublicAccessBlockConfiguration")
	doc.flag("BlockPublicAcls", b.BlockPublicAcls)
	doc.flag("IgnorePublicAcls", b.IgnorePublicAcls)
	doc.flag("BlockPublicPolicy", b.BlockPublicPolicy)
	doc.flag("RestrictPublicBuckets", b.RestrictPublicBuckets)
	return r.send(doc)
}

func (h *handler) putBlock(r *request) error {
	doc, err := readXML[publicAccessBlock](h, r)
	if err != nil {
		return err
	}
	return h.changeAccess(r, func(s *access.Settings) error {
		s.Block = &doc.Block
		return nil
	})
}

type ownershipControls struct {
	Rules []access.Ownership `xml:"Rule>ObjectOwnership"`
	strict
}

func (c ownershipControls) check() error {
	if len(c.Rules) != 1 || !c.Rules[0].Valid() {
		return malformedXML("it needs one rule with a valid ObjectOwnership")
	}
	return c.strict.check()
}

func (h *handler) getOwnership(r *request) error {
	if r.guarded.Ownership == "" {
		return notFound("OwnershipControlsNotFoundError", "ownership controls")
	}
	doc := h.document("OwnershipControls")
	doc.open("Rule").text("ObjectOwnership", string(r.guarded.Ownership))
	doc.close("Rule")
	return r.send(doc)
}

func (h *handler) putOwnership(r *request) error {
	doc, err := readXML[ownershipControls](h, r)
	if err != nil {
		return err
	}
	return h.changeAccess(r, func(s *access.Settings) error {
		s.Ownership = doc.Rules[0]
		return checkOwnership(*s, r.bucket.Owner)
	})
}

// checkOwnership keeps grants from being turned off unawares.
func checkOwnership(s access.Settings, owner meta.UserID) error {
	if s.Ownership == access.BucketOwnerEnforced && slices.ContainsFunc(s.ACL.Grants, func(g meta.Grant) bool { return g.User != owner }) {
		return badRequest("InvalidBucketAclWithObjectOwnership", "A bucket whose ACL grants anything to others cannot turn ACLs off.")
	}
	return nil
}

// newBucketAccess reads the access settings of CreateBucket. They are nil if it
// has only the defaults.
func (h *handler) newBucketAccess(r *request) (*access.Settings, error) {
	acl, _, err := h.parseACLHeaders(r.Header, r.user, r.user)
	s := &access.Settings{ACL: acl, Ownership: access.Ownership(r.Header.Get("X-Amz-Object-Ownership"))}
	switch {
	case err != nil || !acl.Explicit && s.Ownership == "":
		return nil, err
	case s.Ownership != "" && !s.Ownership.Valid():
		return nil, invalidArgument("x-amz-object-ownership", string(s.Ownership), "There is no such ownership.")
	case acl.Explicit:
		// A grant could let others delete what this key cannot.
		err = cmp.Or(checkMode(r, access.Alters), checkACL(access.Settings{}, acl))
	}
	return s, cmp.Or(err, checkOwnership(*s, r.user))
}
