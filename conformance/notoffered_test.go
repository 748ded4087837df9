package conformance

// This file lists all that the gateway refuses with 501 NotImplemented. When a
// feature arrives, its operations join offeredOperations, its headers leave the
// tables, and it gets tests of its own.

import (
	"maps"
	"net/http"
	"reflect"
	"slices"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func offeredOperations() []string {
	return []string{
		"CreateBucket", "HeadBucket", "ListBuckets", "DeleteBucket",
		"GetBucketLocation", "GetBucketVersioning", "PutBucketVersioning",
		"PutObject", "GetObject", "HeadObject", "DeleteObject", "DeleteObjects", "CopyObject", "GetObjectAttributes",
		"CreateMultipartUpload", "UploadPart", "UploadPartCopy", "CompleteMultipartUpload", "AbortMultipartUpload",
		"ListParts", "ListMultipartUploads",
		"ListObjects", "ListObjectsV2", "ListObjectVersions",
		"GetObjectTagging", "PutObjectTagging", "DeleteObjectTagging", "GetBucketTagging", "PutBucketTagging", "DeleteBucketTagging",
		"GetBucketLifecycleConfiguration", "PutBucketLifecycleConfiguration", "DeleteBucketLifecycle", "RestoreObject",
		"GetBucketAcl", "PutBucketAcl", "GetObjectAcl", "PutObjectAcl",
		"GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy", "GetBucketPolicyStatus",
		"GetPublicAccessBlock", "PutPublicAccessBlock", "DeletePublicAccessBlock",
		"GetBucketOwnershipControls", "PutBucketOwnershipControls", "DeleteBucketOwnershipControls",
		"GetObjectLockConfiguration", "PutObjectLockConfiguration", "GetObjectRetention", "PutObjectRetention", "GetObjectLegalHold", "PutObjectLegalHold",
		"GetBucketEncryption", "PutBucketEncryption", "DeleteBucketEncryption", "GetBucketCors", "PutBucketCors", "DeleteBucketCors",
		"GetBucketWebsite", "GetBucketReplication", "GetBucketLogging", "GetBucketNotificationConfiguration",
		"GetBucketAccelerateConfiguration", "GetBucketRequestPayment",
		// These take only the default.
		"DeleteBucketWebsite", "DeleteBucketReplication", "PutBucketLogging", "PutBucketNotificationConfiguration",
		"PutBucketAccelerateConfiguration", "PutBucketRequestPayment",
	}
}

// objectFeatures are asked for by headers on any request that starts an object.
func objectFeatures() map[string]headers {
	return map[string]headers{
		"SSE-KMS": {sseHeader: "aws:kms"}, "DSSE-KMS": {sseHeader: "aws:kms:dsse"},
		"event hold": {"X-Amz-Object-Lock-Event-Hold": "ON"}, "event hold's duration": {"X-Amz-Object-Lock-Event-Hold-Duration-Days": "1"},
		"condition on the time": {"If-Unmodified-Since": "Sat, 01 Jan 2000 00:00:00 GMT"},
	}
}

func TestObjectFeaturesNotOffered(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old, source := b.put(t, "k", "old"), b.put(t, "source", "new")
		for name, h := range objectFeatures() {
			t.Run(name, func(t *testing.T) {
				for _, r := range b.objectStarts(h) {
					b.do(t, r).wantError(t, "NotImplemented")
				}
			})
		}
		b.wantHistory(t, versionEntry("k", old).latest(), versionEntry("source", source).latest())
		equal(t, "uploads", b.uploadIDs(t), nil)
	})
}

// objectStarts returns a put, a copy and a new upload of "k" with the headers.
func (b *bucket) objectStarts(h headers) []request {
	copying := maps.Clone(h)
	copying["X-Amz-Copy-Source"] = b.source("source", current)
	return []request{
		{method: http.MethodPut, key: "k", header: h, body: "new"},
		{method: http.MethodPut, key: "k", header: copying},
		{method: http.MethodPost, key: "k", header: h, query: "uploads"},
	}
}

func TestOtherFeaturesNotOffered(t *testing.T) {
	const mfaDelete = "<VersioningConfiguration><Status>Enabled</Status><MfaDelete>Enabled</MfaDelete></VersioningConfiguration>"
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "k")
		for name, r := range map[string]request{
			"append":                 {method: http.MethodPut, key: "k", body: "more", header: headers{"X-Amz-Write-Offset-Bytes": "1"}},
			"header as a parameter":  {method: http.MethodPut, key: "k", query: "x-amz-copy-source=other%2Fk"},
			"delete if none matches": {method: http.MethodDelete, key: "k", header: headers{"If-None-Match": "*"}},
			"delete if unmodified":   {method: http.MethodDelete, key: "k", header: headers{"If-Unmodified-Since": "Sat, 01 Jan 2000 00:00:00 GMT"}},
			"MFA delete":             {method: http.MethodPut, query: "versioning", body: mfaDelete, header: headers{"Content-MD5": algMD5.of(mfaDelete)}},
		} {
			t.Run(name, func(t *testing.T) { b.do(t, r).wantError(t, "NotImplemented") })
		}
		b.wantContent(t, "k", "k")
		equal(t, "versioning", b.versioning(t), "")
	})
}

// Many clients spell out the defaults, which asks for nothing.
func TestExplicitDefaultsAreAccepted(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		in := b.createInput()
		in.ACL, in.ObjectLockEnabledForBucket = types.BucketCannedACLPrivate, new(false)
		_, err := b.CreateBucket(t.Context(), in)
		noError(t, err)
		b.put(t, "source", "new")
		for _, r := range b.objectStarts(headers{"X-Amz-Acl": "private", "X-Amz-Storage-Class": "STANDARD"}) {
			b.do(t, r).wantStatus(t, http.StatusOK)
		}
		b.wantContent(t, "k", "new")
	})
}

// The operations come from the SDK's client, so that none is missed. A request
// that fell through to a plainer one would overwrite or delete the object, or
// delete the empty bucket, or create the absent one.
func TestOperationsNotOffered(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		version := b.put(t, "k", "old")
		empty, absent := b.newBucket(t), b.reserve(t, uniqueName())
		offered := 0
		for method := range reflect.TypeFor[*s3.Client]().Methods() {
			switch {
			case method.Name == "Options":
			case slices.Contains(offeredOperations(), method.Name):
				offered++
			default:
				t.Run(method.Name, func(t *testing.T) {
					wantError(t, b.invoke(t, method), "NotImplemented")
					wantError(t, empty.invoke(t, method), "NotImplemented")
					wantError(t, absent.invoke(t, method), "NotImplemented", "NoSuchBucket")
				})
			}
		}
		equal(t, "offered operations that the SDK has", offered, len(offeredOperations()))
		b.wantHistory(t, versionEntry("k", version).latest())
		b.wantContent(t, "k", "old")
		equal(t, "uploads", b.uploadIDs(t), nil)
		equal(t, "versioning", b.versioning(t), "Enabled")
		empty.wantHistory(t)
		absent.wantNoBucket(t)
	})
}
