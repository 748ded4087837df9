package s3api

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/meta"
)

const (
	ownerFullControl = "bucket-owner-full-control"
	maxGrants        = 100
)

type permissionName struct {
	permission   meta.Permission
	name, header string
}

func permissionNames() [5]permissionName {
	return [...]permissionName{
		{meta.MayRead, "READ", "X-Amz-Grant-Read"},
		{meta.MayWrite, "WRITE", "X-Amz-Grant-Write"},
		{meta.MayReadACP, "READ_ACP", "X-Amz-Grant-Read-Acp"},
		{meta.MayWriteACP, "WRITE_ACP", "X-Amz-Grant-Write-Acp"},
		{meta.FullControl, "FULL_CONTROL", "X-Amz-Grant-Full-Control"},
	}
}

// groupURIs is indexed by meta.Group.
func groupURIs() []string {
	const groups = "http://acs.amazonaws.com/groups/"
	return []string{"", groups + "global/AllUsers", groups + "global/AuthenticatedUsers", groups + "s3/LogDelivery"}
}

// parseACLHeaders reads the ACL for something with an owner, in a bucket with one.
func (h *handler) parseACLHeaders(header http.Header, owner, bucketOwner meta.UserID) (acl meta.ACL, given bool, err error) {
	for _, p := range permissionNames() {
		for _, item := range splitList(header[p.header]) {
			kind, value, _ := strings.Cut(item, "=")
			grant, err := h.grantee(strings.ToLower(strings.TrimSpace(kind)), strings.Trim(value, `" `))
			if grant.Permission = p.permission; err != nil {
				return acl, true, err
			}
			acl = meta.ACL{Explicit: true, Grants: append(acl.Grants, grant)}
		}
	}
	canned := header.Get("X-Amz-Acl")
	switch {
	case canned == "":
		return acl, acl.Explicit, nil
	case acl.Explicit:
		return acl, true, badRequest(codeInvalidRequest, "A request cannot have both a canned ACL and grants.")
	}
	acl, err = cannedACL(canned, owner, bucketOwner)
	return acl, true, err
}

func cannedACL(name string, owner, bucketOwner meta.UserID) (meta.ACL, error) {
	toGroup := func(g meta.Group, p meta.Permission) meta.Grant { return meta.Grant{Group: g, Permission: p} }
	var grants []meta.Grant
	switch name {
	case "private", "aws-exec-read":
	case "public-read":
		grants = []meta.Grant{toGroup(meta.AllUsers, meta.MayRead)}
	case "public-read-write":
		grants = []meta.Grant{toGroup(meta.AllUsers, meta.MayRead), toGroup(meta.AllUsers, meta.MayWrite)}
	case "authenticated-read":
		grants = []meta.Grant{toGroup(meta.AuthenticatedUsers, meta.MayRead)}
	case "log-delivery-write":
		grants = []meta.Grant{toGroup(meta.LogDelivery, meta.MayWrite), toGroup(meta.LogDelivery, meta.MayReadACP)}
	case "bucket-owner-read":
		grants = []meta.Grant{{User: bucketOwner, Permission: meta.MayRead}}
	case ownerFullControl:
		grants = []meta.Grant{{User: bucketOwner, Permission: meta.FullControl}}
	default:
		return meta.ACL{}, invalidArgument("x-amz-acl", name, "There is no such canned ACL.")
	}
	if len(grants) == 0 || grants[0].User == owner {
		return meta.ACL{}, nil
	}
	return meta.ACL{Explicit: true, Grants: append(grants, meta.Grant{User: owner, Permission: meta.FullControl})}, nil
}

func (h *handler) grantee(kind, value string) (meta.Grant, error) {
	switch kind {
	case "id":
		if h.Keys.HasUser(meta.UserID(value)) {
			return meta.Grant{User: meta.UserID(value)}, nil
		}
	case "uri":
		if group := slices.Index(groupURIs(), value); group > 0 {
			return meta.Grant{Group: meta.Group(group)}, nil
		}
	case "emailaddress":
		if user, found := h.Keys.UserByEmail(value); found {
			return meta.Grant{User: user}, nil
		}
		return meta.Grant{}, badRequest("UnresolvableGrantByEmailAddress", "No user has that email address.")
	}
	return meta.Grant{}, invalidArgument(kind, value, "There is no such grantee.")
}

type accessControlPolicy struct {
	Owner struct{ ID meta.UserID }
	List  *struct {
		Grants []struct {
			Grantee    struct{ ID, URI, EmailAddress string }
			Permission word
		} `xml:"Grant"`
		strict
	} `xml:"AccessControlList"`
	strict
}

func (p accessControlPolicy) check() error {
	if p.List == nil {
		return malformedXML("it has no AccessControlList")
	}
	return cmp.Or(p.List.check(), p.strict.check())
}

func malformedACL(message string) error { return badRequest("MalformedACLError", message) }

func (h *handler) parseACLBody(body []byte, owner meta.UserID) (meta.ACL, error) {
	acl := meta.ACL{Explicit: true}
	doc, err := decodeXML[accessControlPolicy](body)
	switch {
	case err != nil:
		return acl, malformedACL(translate(err).Message)
	case doc.Owner.ID != "" && doc.Owner.ID != owner:
		return acl, denied("an ACL cannot change the owner")
	}
	for _, g := range doc.List.Grants {
		kind, value := "id", g.Grantee.ID
		if g.Grantee.URI != "" {
			kind, value = "uri", g.Grantee.URI
		} else if g.Grantee.ID == "" {
			kind, value = "emailaddress", g.Grantee.EmailAddress
		}
		grant, err := h.grantee(kind, strings.TrimSpace(value))
		if err != nil {
			return acl, err
		}
		for _, p := range permissionNames() {
			if p.name == string(g.Permission) {
				grant.Permission = p.permission
			}
		}
		if acl.Grants = append(acl.Grants, grant); grant.Permission == 0 {
			return acl, malformedACL("A grant has no valid Permission.")
		}
	}
	return acl, nil
}

// checkACL refuses an ACL that a bucket's settings rule out.
func checkACL(s access.Settings, acl meta.ACL) error {
	switch {
	case s.Ownership == access.BucketOwnerEnforced:
		return badRequest("AccessControlListNotSupported", "The bucket's ownership controls turn ACLs off.")
	case s.Blocks().BlockPublicAcls && access.Public(acl):
		return denied("the bucket's public access block forbids public ACLs")
	case len(acl.Grants) > maxGrants:
		return malformedACL("An ACL may have at most 100 grants.")
	}
	return nil
}
