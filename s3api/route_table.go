package s3api

import (
	"net/http"
	"slices"

	"s3gateway/internal/access"
	"s3gateway/internal/policy"
)

const (
	get, head, put = http.MethodGet, http.MethodHead, http.MethodPut
	post, del      = http.MethodPost, http.MethodDelete
	reads, adds    = access.Reads, access.Adds
)

// routes is the table of every operation. No request matches two of them. A row
// that leaves out its effect counts as one that can destroy something, and one that
// leaves out judged is authorized before its handler runs.
func (h *handler) routes() []route {
	at := func(l level, routes []route) []route {
		for i := range routes {
			routes[i].level = l
		}
		return routes
	}
	return slices.Concat(at(objectLevel, h.objectRoutes()), at(bucketLevel, h.bucketRoutes()), at(bucketLevel, h.settingRoutes()), []route{
		{name: "ListBuckets", method: get, level: serviceLevel, effect: reads, judged: signedIn, load: listsPage, serve: h.listBuckets},
	})
}

func (h *handler) objectRoutes() []route {
	version, part, versionOrPart := []string{"versionId"}, []string{"partNumber"}, []string{"versionId", "partNumber"}
	return []route{
		{name: "GetObject", method: get, accepts: versionOrPart, action: "s3:GetObject", effect: reads, judged: onVersion, serve: h.getObject},
		{name: "PutObject", method: put, action: "s3:PutObject", effect: adds, load: storesBody, serve: h.putObject},
		{name: "HeadObject", method: head, accepts: versionOrPart, action: "s3:GetObject", effect: reads, judged: onVersion, serve: h.getObject},
		{name: "DeleteObject", method: del, accepts: version, action: "s3:DeleteObject", serve: h.deleteObject},
		{name: "CopyObject", method: put, copies: true, action: "s3:PutObject", effect: adds, load: storesCopy, serve: h.copyObject},
		{name: "GetObjectAttributes", method: get, selector: "attributes", accepts: version, action: "s3:GetObject", effect: reads, judged: onVersion, serve: h.getAttributes},
		{name: "RestoreObject", method: post, selector: "restore", accepts: version, action: "s3:RestoreObject", effect: reads, judged: onVersion, serve: h.restoreObject},

		{name: "CreateMultipartUpload", method: post, selector: "uploads", action: "s3:PutObject", effect: adds, load: storesRecords, serve: h.createUpload},
		{name: "UploadPart", method: put, selector: "uploadId", accepts: part, action: "s3:PutObject", effect: adds, load: storesBody, serve: h.uploadPart},
		{name: "UploadPartCopy", method: put, selector: "uploadId", accepts: part, copies: true, action: "s3:PutObject", effect: adds, load: storesCopy, serve: h.copyPart},
		{name: "CompleteMultipartUpload", method: post, selector: "uploadId", action: "s3:PutObject", effect: adds, serve: h.completeUpload},
		// An unfinished upload is not history, and SDKs abort their own after a failure.
		{name: "AbortMultipartUpload", method: del, selector: "uploadId", action: "s3:AbortMultipartUpload", effect: adds, judged: byInitiator, serve: h.abortUpload},
		{name: "ListParts", method: get, selector: "uploadId", action: "s3:ListMultipartUploadParts", effect: reads, judged: byInitiator, load: listsPage, serve: h.listParts},

		{name: "GetObjectTagging", method: get, selector: "tagging", accepts: version, action: "s3:GetObjectTagging", effect: reads, judged: onVersion, serve: h.getObjectTags},
		{name: "PutObjectTagging", method: put, selector: "tagging", accepts: version, action: "s3:PutObjectTagging", judged: onVersion, load: storesRecords, serve: h.putObjectTags},
		{name: "DeleteObjectTagging", method: del, selector: "tagging", accepts: version, action: "s3:DeleteObjectTagging", judged: onVersion, serve: h.deleteObjectTags},
		{name: "GetObjectAcl", method: get, selector: "acl", accepts: version, action: "s3:GetObjectAcl", effect: reads, judged: onVersion, serve: h.getObjectACL},
		{name: "PutObjectAcl", method: put, selector: "acl", accepts: version, action: "s3:PutObjectAcl", judged: onVersion, load: storesRecords, serve: h.putObjectACL},
		{name: "GetObjectRetention", method: get, selector: "retention", accepts: version, action: "s3:GetObjectRetention", effect: reads, judged: onVersion, serve: h.getRetention},
		{name: "PutObjectRetention", method: put, selector: "retention", accepts: version, action: "s3:PutObjectRetention", judged: onVersion, serve: h.putRetention},
		{name: "GetObjectLegalHold", method: get, selector: "legal-hold", accepts: version, action: "s3:GetObjectLegalHold", effect: reads, judged: onVersion, serve: h.getLegalHold},
		{name: "PutObjectLegalHold", method: put, selector: "legal-hold", accepts: version, action: "s3:PutObjectLegalHold", judged: onVersion, serve: h.putLegalHold},
	}
}

func (h *handler) bucketRoutes() []route {
	return []route{
		{name: "ListObjectsV2", method: get, selector: "list-type", action: "s3:ListBucket", effect: reads, load: listsPage, serve: h.listObjectsV2},
		{name: "ListObjects", method: get, action: "s3:ListBucket", effect: reads, load: listsPage, serve: h.listObjects},
		{name: "ListObjectVersions", method: get, selector: "versions", action: "s3:ListBucketVersions", effect: reads, load: listsPage, serve: h.listVersions},
		{name: "ListMultipartUploads", method: get, selector: "uploads", action: "s3:ListBucketMultipartUploads", effect: reads, load: listsPage, serve: h.listUploads},
		{name: "DeleteObjects", method: post, selector: "delete", action: "s3:DeleteObject", judged: forEachKey, serve: h.deleteObjects},
		{name: "PostObject", method: post, prepare: h.readForm, action: "s3:PutObject", effect: adds, load: storesBody, serve: h.postObject},

		{name: "CreateBucket", method: put, effect: adds, judged: signedIn, load: storesRecords, serve: h.createBucket},
		{name: "HeadBucket", method: head, action: "s3:ListBucket", effect: reads, prepare: h.tellRegion, serve: func(*request) error { return nil }},
		{name: "DeleteBucket", method: del, action: "s3:DeleteBucket", serve: h.deleteBucket},
	}
}

func (h *handler) settingRoutes() []route {
	getter := func(name, selector string, action policy.Action, serve func(*request) error) route {
		return route{name: name, method: get, selector: selector, action: action, effect: reads, serve: serve}
	}
	setter := func(name, method, selector string, action policy.Action, serve func(*request) error) route {
		return route{name: name, method: method, selector: selector, action: action, serve: serve}
	}
	return []route{
		getter("GetBucketLocation", "location", "s3:GetBucketLocation", h.getLocation),
		getter("GetBucketVersioning", "versioning", "s3:GetBucketVersioning", h.getVersioning),
		// Suspending is held to more in the handler.
		{name: "PutBucketVersioning", method: put, selector: "versioning", action: "s3:PutBucketVersioning", effect: adds, serve: h.putVersioning},

		getter("GetBucketTagging", "tagging", "s3:GetBucketTagging", h.getBucketTags),
		setter("PutBucketTagging", put, "tagging", "s3:PutBucketTagging", h.putBucketTags),
		setter("DeleteBucketTagging", del, "tagging", "s3:PutBucketTagging", h.deleteBucketTags),
		getter("GetBucketLifecycleConfiguration", "lifecycle", "s3:GetLifecycleConfiguration", h.getRules),
		setter("PutBucketLifecycleConfiguration", put, "lifecycle", "s3:PutLifecycleConfiguration", h.putRules),
		setter("DeleteBucketLifecycle", del, "lifecycle", "s3:PutLifecycleConfiguration", h.deleteRules),
		getter("GetBucketCors", "cors", "s3:GetBucketCORS", h.getCORS),
		setter("PutBucketCors", put, "cors", "s3:PutBucketCORS", h.putCORS),
		setter("DeleteBucketCors", del, "cors", "s3:PutBucketCORS", h.deleteCORS),
		getter("GetBucketEncryption", "encryption", "s3:GetEncryptionConfiguration", h.getEncryption),
		setter("PutBucketEncryption", put, "encryption", "s3:PutEncryptionConfiguration", h.putEncryption),
		setter("DeleteBucketEncryption", del, "encryption", "s3:PutEncryptionConfiguration", h.deleteEncryption),
		getter("GetObjectLockConfiguration", "object-lock", "s3:GetBucketObjectLockConfiguration", h.getLockSetting),
		setter("PutObjectLockConfiguration", put, "object-lock", "s3:PutBucketObjectLockConfiguration", h.putLockSetting),

		getter("GetBucketAcl", "acl", "s3:GetBucketAcl", h.getBucketACL),
		setter("PutBucketAcl", put, "acl", "s3:PutBucketAcl", h.putBucketACL),
		getter("GetBucketPolicy", "policy", "s3:GetBucketPolicy", h.getPolicy),
		setter("PutBucketPolicy", put, "policy", "s3:PutBucketPolicy", h.putPolicy),
		setter("DeleteBucketPolicy", del, "policy", "s3:DeleteBucketPolicy", h.clearAccess(func(s *access.Settings) { s.Policy = nil })),
		getter("GetBucketPolicyStatus", "policyStatus", "s3:GetBucketPolicyStatus", h.getPolicyStatus),
		getter("GetPublicAccessBlock", "publicAccessBlock", "s3:GetBucketPublicAccessBlock", h.getBlock),
		setter("PutPublicAccessBlock", put, "publicAccessBlock", "s3:PutBucketPublicAccessBlock", h.putBlock),
		setter("DeletePublicAccessBlock", del, "publicAccessBlock", "s3:PutBucketPublicAccessBlock", h.clearAccess(func(s *access.Settings) { s.Block = nil })),
		getter("GetBucketOwnershipControls", "ownershipControls", "s3:GetBucketOwnershipControls", h.getOwnership),
		setter("PutBucketOwnershipControls", put, "ownershipControls", "s3:PutBucketOwnershipControls", h.putOwnership),
		setter("DeleteBucketOwnershipControls", del, "ownershipControls", "s3:PutBucketOwnershipControls", h.clearAccess(func(s *access.Settings) { s.Ownership = "" })),

		getter("GetBucketWebsite", "website", "s3:GetBucketWebsite", absent("NoSuchWebsiteConfiguration", "website")),
		setter("DeleteBucketWebsite", del, "website", "s3:DeleteBucketWebsite", deleteAbsent),
		getter("GetBucketReplication", "replication", "s3:GetReplicationConfiguration", absent("ReplicationConfigurationNotFoundError", "replication")),
		setter("DeleteBucketReplication", del, "replication", "s3:PutReplicationConfiguration", deleteAbsent),
		getter("GetBucketLogging", "logging", "s3:GetBucketLogging", h.unconfigured("BucketLoggingStatus", "")),
		setter("PutBucketLogging", put, "logging", "s3:PutBucketLogging", h.keepDefault("logging", "", "")),
		getter("GetBucketNotificationConfiguration", "notification", "s3:GetBucketNotification", h.unconfigured("NotificationConfiguration", "")),
		setter("PutBucketNotificationConfiguration", put, "notification", "s3:PutBucketNotification", h.keepDefault("notification", "", "")),
		getter("GetBucketAccelerateConfiguration", "accelerate", "s3:GetAccelerateConfiguration", h.unconfigured("AccelerateConfiguration", "")),
		setter("PutBucketAccelerateConfiguration", put, "accelerate", "s3:PutAccelerateConfiguration", h.keepDefault("accelerate", "Status", statusSuspended)),
		getter("GetBucketRequestPayment", "requestPayment", "s3:GetBucketRequestPayment", h.unconfigured("RequestPaymentConfiguration", "<Payer>BucketOwner</Payer>")),
		setter("PutBucketRequestPayment", put, "requestPayment", "s3:PutBucketRequestPayment", h.keepDefault("requestPayment", "Payer", "BucketOwner")),
	}
}

// RouteNames returns the name of every operation, for tests that must cover them all.
func RouteNames() (names []string) {
	for _, rt := range new(handler).routes() {
		names = append(names, rt.name)
	}
	return names
}
