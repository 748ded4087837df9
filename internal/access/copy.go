package access

import (
	"fmt"
	"strings"

	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// Restore checks the right to copy a version onto its key, as the new version added.
func (g Rights) Restore(t Target, source, added *meta.Version) error {
	if err := g.Read(t, source); err != nil {
		return err
	}
	actions := []policy.Action{"s3:PutObject"}
	if len(added.Tags) > 0 {
		actions = append(actions, "s3:PutObjectTagging")
	}
	acl := g.aclOf(added)
	if acl.Explicit {
		actions = append(actions, "s3:PutObjectAcl")
	}
	if Public(acl) && g.bucket.Blocks().BlockPublicAcls {
		return &DeniedError{fmt.Sprintf("the bucket blocks public ACLs, and the new version of %q would have one", t.Key)}
	}
	return g.checkCopy(t, source, added, actions...)
}

// Reclassify checks the right to give the current version another storage class, which in
// S3 takes a copy of the object onto itself.
func (g Rights) Reclassify(key meta.Key, current, changed *meta.Version) error {
	t := Target{Key: key}
	if err := g.Read(t, current); err != nil {
		return err
	}
	return g.checkCopy(t, current, changed, "s3:PutObject")
}

// HasACLs reports whether the owners and ACLs of the bucket's versions count.
func (g Rights) HasACLs() bool { return g.bucket.Ownership != BucketOwnerEnforced }

// aclOf returns a version's ACL, unless the bucket has turned ACLs off.
func (g Rights) aclOf(v *meta.Version) meta.ACL {
	if !g.HasACLs() {
		return meta.ACL{}
	}
	return v.ACL
}

// checkCopy checks the writing half of a CopyObject that would result in a version. Several
// values of x-amz-acl can have one result, and it is enough that one of them is allowed.
func (g Rights) checkCopy(t Target, source, result *meta.Version, actions ...policy.Action) (err error) {
	given := g.copyArguments(t, source, result)
	for _, canned := range g.cannedACLs(result) {
		given.values[policy.KeyACL] = canned
		if err = g.checkAll(t.Key, given, actions); err == nil {
			return nil
		}
	}
	return err
}

func (g Rights) checkAll(key meta.Key, given arguments, actions []policy.Action) error {
	for _, action := range actions {
		if err := g.check(Request{Action: action, Key: key}, given); err != nil {
			return err
		}
	}
	return nil
}

func (g Rights) copyArguments(t Target, source, result *meta.Version) arguments {
	var id meta.VersionID
	if t.VersionID != "" || t.View.Past() {
		id = source.ID()
	}
	values := grantHeaders(g.aclOf(result), g.bucket.OwnerOf(result.Owner))
	values[policy.KeyCopySource] = CopySource(g.bucket.Name, t.Key, id)
	values[policy.KeyMetadataDirective] = "COPY"
	values[policy.KeyStorageClass] = result.Class.String()
	switch result.Secrecy.Encryption {
	case meta.ServerKey:
		values[policy.KeyServerSideEncryption] = "AES256"
	case meta.CustomerKey:
		values[policy.KeySSECustomerAlgorithm] = "AES256"
	case meta.NoEncryption:
	}
	for _, header := range result.Headers {
		if header.Name == "x-amz-website-redirect-location" {
			values[policy.KeyWebsiteRedirectLocation] = header.Value
		}
	}
	return arguments{values, result.Tags}
}

// CopySource returns the value of s3:x-amz-copy-source for a version, or with no id for a key.
func CopySource(bucket meta.BucketName, key meta.Key, id meta.VersionID) string {
	source := string(bucket) + "/" + string(key)
	if id != "" {
		source += "?versionId=" + string(id)
	}
	return source
}

// cannedACLs returns the values of x-amz-acl that stand for a version's ACL. The empty one
// is a request without the header.
func (g Rights) cannedACLs(v *meta.Version) []string {
	acl := g.aclOf(v)
	var everyone, signedIn, bucketOwner meta.Permission
	for _, grant := range acl.Of(g.bucket.OwnerOf(v.Owner)) {
		switch {
		case grant.Group == meta.AllUsers:
			everyone |= grant.Permission
		case grant.Group == meta.AuthenticatedUsers:
			signedIn |= grant.Permission
		case grant.User == g.bucket.Owner:
			bucketOwner |= grant.Permission
		}
	}
	switch {
	case everyone&meta.MayWrite != 0:
		return []string{"public-read-write"}
	case everyone != 0:
		return []string{"public-read"}
	case signedIn != 0:
		return []string{"authenticated-read"}
	}
	names := []string{""}
	if !acl.Explicit {
		names = append(names, "private")
	}
	if bucketOwner == meta.FullControl {
		names = append(names, "bucket-owner-full-control")
	}
	return names
}

// grantHeaders returns the x-amz-grant- headers for what an ACL gives to others than its owner.
func grantHeaders(acl meta.ACL, owner meta.UserID) map[policy.Key]string {
	keys := map[meta.Permission]policy.Key{
		meta.MayRead: policy.KeyGrantRead, meta.MayWrite: policy.KeyGrantWrite, meta.MayReadACP: policy.KeyGrantReadACP,
		meta.MayWriteACP: policy.KeyGrantWriteACP, meta.FullControl: policy.KeyGrantFullControl,
	}
	values := make(map[policy.Key]string)
	for _, grant := range acl.Grants {
		if grant.Group == meta.NoGroup && grant.User == owner {
			continue
		}
		key := keys[grant.Permission]
		values[key] = strings.TrimPrefix(values[key]+","+grantee(grant), ",")
	}
	return values
}

func grantee(grant meta.Grant) string {
	const groups = "uri=http://acs.amazonaws.com/groups/"
	switch grant.Group {
	case meta.AllUsers:
		return groups + "global/AllUsers"
	case meta.AuthenticatedUsers:
		return groups + "global/AuthenticatedUsers"
	case meta.LogDelivery:
		return groups + "s3/LogDelivery"
	default:
		return "id=" + string(grant.User)
	}
}
