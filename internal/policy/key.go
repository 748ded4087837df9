package policy

import (
	"slices"
	"strings"
)

// Key is a condition key in lower case. Only the tag key that follows
// KeyExistingObjectTag or KeyRequestObjectTag keeps its case.
type Key string

// Keys about the caller and the connection. As on AWS, an anonymous caller's
// KeyUserID and KeyPrincipalAccount are "anonymous".
const (
	KeySourceIP         Key = "aws:sourceip"
	KeySecureTransport  Key = "aws:securetransport"
	KeyCurrentTime      Key = "aws:currenttime"
	KeyEpochTime        Key = "aws:epochtime"
	KeyUsername         Key = "aws:username"
	KeyUserID           Key = "aws:userid"
	KeyPrincipalARN     Key = "aws:principalarn"
	KeyPrincipalAccount Key = "aws:principalaccount"
	KeyPrincipalType    Key = "aws:principaltype"
	KeyAuthType         Key = "s3:authtype"
	KeySignatureVersion Key = "s3:signatureversion"
	KeySignatureAge     Key = "s3:signatureage"
	KeyTLSVersion       Key = "s3:tlsversion"
	KeyRequestedRegion  Key = "aws:requestedregion"
)

// KeyResourceAccount is the bucket's owner. Policies may also spell it s3:ResourceAccount.
const KeyResourceAccount Key = "aws:resourceaccount"

// Keys about an operation's arguments. Those of Object Lock come from headers
// in an upload, and from the body in PutObjectRetention and PutObjectLegalHold.
const (
	KeyPrefix                           Key = "s3:prefix"
	KeyDelimiter                        Key = "s3:delimiter"
	KeyMaxKeys                          Key = "s3:max-keys"
	KeyVersionID                        Key = "s3:versionid"
	KeyLocationConstraint               Key = "s3:locationconstraint"
	KeyObjectCreationOperation          Key = "s3:objectcreationoperation"
	KeyObjectLockMode                   Key = "s3:object-lock-mode"
	KeyObjectLockRetainUntilDate        Key = "s3:object-lock-retain-until-date"
	KeyObjectLockLegalHold              Key = "s3:object-lock-legal-hold"
	KeyObjectLockRemainingRetentionDays Key = "s3:object-lock-remaining-retention-days"
	KeyRequestObjectTagKeys             Key = "s3:requestobjecttagkeys"
)

// Prefixes that a tag's key completes.
const (
	KeyExistingObjectTag Key = "s3:existingobjecttag/"
	KeyRequestObjectTag  Key = "s3:requestobjecttag/"
)

// Keys whose value is a request header; see HeaderOf.
const (
	KeyReferer                 Key = "aws:referer"
	KeyUserAgent               Key = "aws:useragent"
	KeyIfMatch                 Key = "s3:if-match"
	KeyIfNoneMatch             Key = "s3:if-none-match"
	KeyACL                     Key = "s3:x-amz-acl"
	KeyGrantRead               Key = "s3:x-amz-grant-read"
	KeyGrantWrite              Key = "s3:x-amz-grant-write"
	KeyGrantReadACP            Key = "s3:x-amz-grant-read-acp"
	KeyGrantWriteACP           Key = "s3:x-amz-grant-write-acp"
	KeyGrantFullControl        Key = "s3:x-amz-grant-full-control"
	KeyCopySource              Key = "s3:x-amz-copy-source"
	KeyMetadataDirective       Key = "s3:x-amz-metadata-directive"
	KeyStorageClass            Key = "s3:x-amz-storage-class"
	KeyContentSHA256           Key = "s3:x-amz-content-sha256"
	KeyWebsiteRedirectLocation Key = "s3:x-amz-website-redirect-location"
	KeyObjectOwnership         Key = "s3:x-amz-object-ownership"
	KeyServerSideEncryption    Key = "s3:x-amz-server-side-encryption"
	KeySSECustomerAlgorithm    Key = "s3:x-amz-server-side-encryption-customer-algorithm"
	KeySSEKMSKeyID             Key = "s3:x-amz-server-side-encryption-aws-kms-key-id"
)

// Keys returns every key that a Context is asked for, with the two tag keys as bare prefixes.
func Keys() []Key {
	return []Key{
		KeySourceIP, KeySecureTransport, KeyCurrentTime, KeyEpochTime, KeyUsername, KeyUserID,
		KeyPrincipalARN, KeyPrincipalAccount, KeyPrincipalType,
		KeyAuthType, KeySignatureVersion, KeySignatureAge, KeyTLSVersion, KeyRequestedRegion, KeyResourceAccount,

		KeyPrefix, KeyDelimiter, KeyMaxKeys, KeyVersionID, KeyLocationConstraint, KeyObjectCreationOperation,
		KeyObjectLockMode, KeyObjectLockRetainUntilDate, KeyObjectLockLegalHold,
		KeyObjectLockRemainingRetentionDays, KeyRequestObjectTagKeys,

		KeyExistingObjectTag, KeyRequestObjectTag,

		KeyReferer, KeyUserAgent, KeyIfMatch, KeyIfNoneMatch,
		KeyACL, KeyGrantRead, KeyGrantWrite, KeyGrantReadACP, KeyGrantWriteACP, KeyGrantFullControl,
		KeyCopySource, KeyMetadataDirective, KeyStorageClass, KeyContentSHA256, KeyWebsiteRedirectLocation,
		KeyObjectOwnership, KeyServerSideEncryption, KeySSECustomerAlgorithm, KeySSEKMSKeyID,
	}
}

// HeaderOf returns the canonical name of the request header that holds key's
// value, if that is all there is to the key.
func HeaderOf(key Key) (header string, ok bool) {
	switch key {
	case KeyReferer:
		return "Referer", true
	case KeyUserAgent:
		return "User-Agent", true
	case KeyIfMatch:
		return "If-Match", true
	case KeyIfNoneMatch:
		return "If-None-Match", true
	case KeyACL:
		return "X-Amz-Acl", true
	case KeyGrantRead:
		return "X-Amz-Grant-Read", true
	case KeyGrantWrite:
		return "X-Amz-Grant-Write", true
	case KeyGrantReadACP:
		return "X-Amz-Grant-Read-Acp", true
	case KeyGrantWriteACP:
		return "X-Amz-Grant-Write-Acp", true
	case KeyGrantFullControl:
		return "X-Amz-Grant-Full-Control", true
	case KeyCopySource:
		return "X-Amz-Copy-Source", true
	case KeyMetadataDirective:
		return "X-Amz-Metadata-Directive", true
	case KeyStorageClass:
		return "X-Amz-Storage-Class", true
	case KeyContentSHA256:
		return "X-Amz-Content-Sha256", true
	case KeyWebsiteRedirectLocation:
		return "X-Amz-Website-Redirect-Location", true
	case KeyObjectOwnership:
		return "X-Amz-Object-Ownership", true
	case KeyServerSideEncryption:
		return "X-Amz-Server-Side-Encryption", true
	case KeySSECustomerAlgorithm:
		return "X-Amz-Server-Side-Encryption-Customer-Algorithm", true
	case KeySSEKMSKeyID:
		return "X-Amz-Server-Side-Encryption-Aws-Kms-Key-Id", true
	default:
		return "", false
	}
}

// parseKey recognises a key written in any case.
func parseKey(text string) (Key, bool) {
	name, tag, hasTag := strings.Cut(text, "/")
	key := Key(strings.ToLower(name))
	if hasTag {
		key += "/"
	}
	if key == "s3:resourceaccount" {
		key = KeyResourceAccount
	}
	_, fixed := fixedValues(key)
	return key + Key(tag), (fixed || slices.Contains(Keys(), key)) && hasTag == (tag != "")
}
