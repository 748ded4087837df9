package s3api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/mux"
)

// action is the name by which access rules know an operation.
type action string

// route is one S3 operation.
type route struct {
	name   string
	method string
	level  level
	// selector is the query parameter that picks this operation, if one does.
	selector string
	// accepts lists the other operation-picking parameters that it can have.
	accepts []string
	// copies says that it has an x-amz-copy-source header.
	copies        bool
	createsBucket bool
	action        action
	serve         func(*request) error
}

// routes is the table of every operation. No request matches two of them.
func (h *handler) routes() []route {
	const get, head, put, post, del = http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete
	version, part, versionOrPart := []string{"versionId"}, []string{"partNumber"}, []string{"versionId", "partNumber"}
	return []route{
		{name: "GetObject", method: get, level: objectLevel, accepts: versionOrPart, action: "s3:GetObject", serve: h.getObject},
		{name: "PutObject", method: put, level: objectLevel, action: "s3:PutObject", serve: h.putObject},
		{name: "HeadObject", method: head, level: objectLevel, accepts: versionOrPart, action: "s3:GetObject", serve: h.getObject},
		{name: "DeleteObject", method: del, level: objectLevel, accepts: version, action: "s3:DeleteObject", serve: h.deleteObject},
		{name: "CopyObject", method: put, level: objectLevel, copies: true, action: "s3:PutObject", serve: h.copyObject},
		{name: "GetObjectAttributes", method: get, level: objectLevel, selector: "attributes", accepts: version, action: "s3:GetObject", serve: h.getAttributes},
		{name: "GetObjectTagging", method: get, level: objectLevel, selector: "tagging", accepts: version, action: "s3:GetObjectTagging", serve: h.getObjectTags},
		{name: "PutObjectTagging", method: put, level: objectLevel, selector: "tagging", accepts: version, action: "s3:PutObjectTagging", serve: h.putObjectTags},
		{name: "DeleteObjectTagging", method: del, level: objectLevel, selector: "tagging", accepts: version, action: "s3:DeleteObjectTagging", serve: h.deleteObjectTags},
		{name: "RestoreObject", method: post, level: objectLevel, selector: "restore", accepts: version, action: "s3:RestoreObject", serve: h.restoreObject},

		{name: "CreateMultipartUpload", method: post, level: objectLevel, selector: "uploads", action: "s3:PutObject", serve: h.createUpload},
		{name: "UploadPart", method: put, level: objectLevel, selector: "uploadId", accepts: part, action: "s3:PutObject", serve: h.uploadPart},
		{name: "UploadPartCopy", method: put, level: objectLevel, selector: "uploadId", accepts: part, copies: true, action: "s3:PutObject", serve: h.copyPart},
		{name: "CompleteMultipartUpload", method: post, level: objectLevel, selector: "uploadId", action: "s3:PutObject", serve: h.completeUpload},
		{name: "AbortMultipartUpload", method: del, level: objectLevel, selector: "uploadId", action: "s3:AbortMultipartUpload", serve: h.abortUpload},
		{name: "ListParts", method: get, level: objectLevel, selector: "uploadId", action: "s3:ListMultipartUploadParts", serve: h.listParts},

		{name: "ListObjectsV2", method: get, level: bucketLevel, selector: "list-type", action: "s3:ListBucket", serve: h.listObjectsV2},
		{name: "ListObjects", method: get, level: bucketLevel, action: "s3:ListBucket", serve: h.listObjects},
		{name: "ListObjectVersions", method: get, level: bucketLevel, selector: "versions", action: "s3:ListBucketVersions", serve: h.listVersions},
		{name: "ListMultipartUploads", method: get, level: bucketLevel, selector: "uploads", action: "s3:ListBucketMultipartUploads", serve: h.listUploads},
		{name: "DeleteObjects", method: post, level: bucketLevel, selector: "delete", action: "s3:DeleteObject", serve: h.deleteObjects},

		{name: "ListBuckets", method: get, level: serviceLevel, action: "s3:ListAllMyBuckets", serve: h.listBuckets},
		{name: "CreateBucket", method: put, level: bucketLevel, createsBucket: true, action: "s3:CreateBucket", serve: h.createBucket},
		{name: "HeadBucket", method: head, level: bucketLevel, action: "s3:ListBucket", serve: h.headBucket},
		{name: "DeleteBucket", method: del, level: bucketLevel, action: "s3:DeleteBucket", serve: h.deleteBucket},
		{name: "GetBucketLocation", method: get, level: bucketLevel, selector: "location", action: "s3:GetBucketLocation", serve: h.getLocation},
		{name: "GetBucketVersioning", method: get, level: bucketLevel, selector: "versioning", action: "s3:GetBucketVersioning", serve: h.getVersioning},
		{name: "PutBucketVersioning", method: put, level: bucketLevel, selector: "versioning", action: "s3:PutBucketVersioning", serve: h.putVersioning},
		{name: "GetBucketTagging", method: get, level: bucketLevel, selector: "tagging", action: "s3:GetBucketTagging", serve: h.getBucketTags},
		{name: "PutBucketTagging", method: put, level: bucketLevel, selector: "tagging", action: "s3:PutBucketTagging", serve: h.putBucketTags},
		{name: "DeleteBucketTagging", method: del, level: bucketLevel, selector: "tagging", action: "s3:PutBucketTagging", serve: h.deleteBucketTags},
		{name: "GetBucketLifecycleConfiguration", method: get, level: bucketLevel, selector: "lifecycle", action: "s3:GetLifecycleConfiguration", serve: h.getRules},
		{name: "PutBucketLifecycleConfiguration", method: put, level: bucketLevel, selector: "lifecycle", action: "s3:PutLifecycleConfiguration", serve: h.putRules},
		{name: "DeleteBucketLifecycle", method: del, level: bucketLevel, selector: "lifecycle", action: "s3:PutLifecycleConfiguration", serve: h.deleteRules},
	}
}

func (h *handler) newRouter() *mux.Router {
	// By default mux would redirect "a//b" to "a/b", which is another key.
	router := mux.NewRouter().SkipClean(true)
	for _, rt := range h.routes() {
		router.NewRoute().Name(rt.name).
			MatcherFunc(func(raw *http.Request, _ *mux.RouteMatch) bool { return rt.matches(requestOf(raw)) }).
			HandlerFunc(func(_ http.ResponseWriter, raw *http.Request) {
				r := requestOf(raw)
				r.err = h.dispatch(r, &rt)
			})
	}
	router.NotFoundHandler = http.HandlerFunc(func(_ http.ResponseWriter, raw *http.Request) {
		r := requestOf(raw)
		r.err = unrouted(r)
	})
	return router
}

// matches is strict so that an operation that we lack never runs as another. A
// read ignores parameters that S3 does not know, as S3 does. A write does not,
// since tomorrow's "PUT ?something" must not overwrite an object.
func (rt *route) matches(r *request) bool {
	if r.Method != rt.method || r.level != rt.level || rt.selector != "" && !r.query.Has(rt.selector) {
		return false
	}
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if _, copies := r.Header["X-Amz-Copy-Source"]; r.Method == http.MethodPut && copies != rt.copies {
		return false
	}
	for name, values := range r.query {
		switch {
		case name == "x-id":
			// SDKs name the operation where its path and query are ambiguous.
			if values[0] != rt.name {
				return false
			}
		case name == rt.selector && name != "", slices.Contains(rt.accepts, name), hasPrefixFold(name, "x-"):
		case !reads, picksOperation(name):
			return false
		}
	}
	return true
}

// picksOperation reports whether a query parameter is one of S3's subresources.
func picksOperation(name string) bool {
	switch name {
	case "abac", "accelerate", "acl", "analytics", "annotation", "attributes", "cors", "delete", "encryption",
		"intelligent-tiering", "inventory", "legal-hold", "lifecycle", "list-type", "location", "logging",
		"metrics", "notification", "object-lock", "ownershipControls", "partNumber", "policy", "policyStatus",
		"publicAccessBlock", "renameObject", "replication", "requestPayment", "restore", "retention", "select",
		"session", "tagging", "torrent", "uploadId", "uploads", "versionId", "versioning", "versions", "website":
		return true
	}
	return strings.HasPrefix(name, "metadata") && name != "metadata"
}

// unrouted tells an operation that we lack from one that S3 itself refuses.
func unrouted(r *request) error {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete, http.MethodOptions:
	default:
		return errMethodNotAllowed()
	}
	var misplaced string
	for name := range r.query {
		if name == "versionId" || name == "partNumber" {
			misplaced = name
		} else if !hasPrefixFold(name, "x-") {
			return notImplemented("This operation")
		}
	}
	switch {
	case misplaced != "":
		return invalidArgument(misplaced, r.query.Get(misplaced), "This operation does not take the parameter.")
	case r.level == serviceLevel && r.Method != http.MethodGet, r.level == objectLevel && r.Method == http.MethodPost:
		return errMethodNotAllowed()
	}
	return notImplemented("This operation")
}
