package server_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/admin"
	"s3gateway/s3api"
)

// row is a valid call on a bucket of Alice's, the status of its success, and who
// may make it besides root.
type row struct {
	line, body string
	status     int
	allowed    []caller
	headers    []string
}

const (
	tagsBody       = "<Tagging><TagSet/></Tagging>"
	versioningBody = "<VersioningConfiguration><Status>%s</Status></VersioningConfiguration>"
	rulesBody      = "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>"
	encryptionBody = "<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm>" +
		"</ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>"
	corsBody = "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>"
)

func rows() map[string]row {
	rooted := func(line, body string, status int) row { return row{line: line, body: body, status: status} }
	by := func(allowed ...caller) func(string, string, int, ...string) row {
		return func(line, body string, status int, headers ...string) row {
			return row{line, body, status, allowed, headers}
		}
	}
	reads, adds, alters := by(owner, noDelete, readOnly), by(owner, noDelete), by(owner)
	const copying, private = "X-Amz-Copy-Source: {b}/k", "X-Amz-Acl: private"
	all := map[string]row{
		"ListBuckets":  by(owner, noDelete, readOnly, stranger)("GET /?", "", 200),
		"CreateBucket": by(owner, noDelete, stranger)("PUT /{b}-new?", "", 200),
		"HeadBucket":   reads("HEAD /{b}?", "", 200),
		"DeleteBucket": alters("DELETE /{b}?", "", 409),

		"GetObject":           reads("GET /{b}/k?", "", 200),
		"HeadObject":          reads("HEAD /{b}/k?", "", 200),
		"PutObject":           adds("PUT /{b}/k?", "new", 200),
		"PostObject":          adds("POST /{b}?", "", 204, "Content-Type: multipart/form-data; boundary=b"),
		"CopyObject":          adds("PUT /{b}/copy?", "", 200, copying),
		"DeleteObject":        alters("DELETE /{b}/k?", "", 204),
		"DeleteObjects":       alters("POST /{b}?delete", "<Delete><Object><Key>k</Key></Object></Delete>", 200),
		"GetObjectAttributes": reads("GET /{b}/k?attributes", "", 200, "X-Amz-Object-Attributes: ETag"),
		"RestoreObject":       reads("POST /{b}/k?restore", "", 200),
		"GetObjectTagging":    reads("GET /{b}/k?tagging", "", 200),
		"PutObjectTagging":    alters("PUT /{b}/k?tagging", tagsBody, 200),
		"DeleteObjectTagging": alters("DELETE /{b}/k?tagging", "", 204),
		"GetObjectAcl":        reads("GET /{b}/k?acl", "", 200),
		"PutObjectAcl":        alters("PUT /{b}/k?acl", "", 200, private),
		"GetObjectRetention":  reads("GET /{b}/k?retention", "", 404),
		"PutObjectRetention":  alters("PUT /{b}/k?retention", "<Retention/>", 200),
		"GetObjectLegalHold":  reads("GET /{b}/k?legal-hold", "", 404),
		"PutObjectLegalHold":  alters("PUT /{b}/k?legal-hold", "<LegalHold><Status>OFF</Status></LegalHold>", 200),

		"CreateMultipartUpload": adds("POST /{b}/k?uploads", "", 200),
		"UploadPart":            adds("PUT /{b}/k?uploadId={u}&partNumber=2", "part", 200),
		"UploadPartCopy":        adds("PUT /{b}/k?uploadId={u}&partNumber=2", "", 200, copying),
		"CompleteMultipartUpload": adds("POST /{b}/k?uploadId={u}",
			"<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>{etag}</ETag></Part></CompleteMultipartUpload>", 200),
		"AbortMultipartUpload": adds("DELETE /{b}/k?uploadId={u}", "", 204),
		"ListParts":            reads("GET /{b}/k?uploadId={u}", "", 200),

		"PutBucketVersioning":             adds("PUT /{b}?versioning", fmt.Sprintf(versioningBody, "Enabled"), 200),
		"PutBucketTagging":                alters("PUT /{b}?tagging", tagsBody, 200),
		"PutBucketLifecycleConfiguration": alters("PUT /{b}?lifecycle", rulesBody, 200),
		"PutBucketCors":                   alters("PUT /{b}?cors", corsBody, 200),
		"PutBucketEncryption":             alters("PUT /{b}?encryption", encryptionBody, 200),
		"PutBucketAcl":                    alters("PUT /{b}?acl", "", 200, private),
		"PutBucketPolicy":                 alters("PUT /{b}?policy", statement("{b}", "Allow", `"*"`, "s3:GetObject", ""), 204),
		"PutPublicAccessBlock":            alters("PUT /{b}?publicAccessBlock", "<PublicAccessBlockConfiguration/>", 200),
		"PutObjectLockConfiguration": alters("PUT /{b}?object-lock",
			"<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled></ObjectLockConfiguration>", 200),
		"PutBucketOwnershipControls": alters("PUT /{b}?ownershipControls",
			"<OwnershipControls><Rule><ObjectOwnership>ObjectWriter</ObjectOwnership></Rule></OwnershipControls>", 200),
	}
	all["DeleteBucketWebsite"], all["DeleteBucketReplication"] = alters("DELETE /{b}?website", "", 204), alters("DELETE /{b}?replication", "", 204)
	all["PutBucketLogging"] = alters("PUT /{b}?logging", "<BucketLoggingStatus/>", 200)
	all["PutBucketNotificationConfiguration"] = alters("PUT /{b}?notification", "<NotificationConfiguration/>", 200)
	all["PutBucketAccelerateConfiguration"] = alters("PUT /{b}?accelerate", "<AccelerateConfiguration/>", 200)
	all["PutBucketRequestPayment"] = alters("PUT /{b}?requestPayment", "<RequestPaymentConfiguration/>", 200)
	for name, query := range map[string]string{
		"ListObjects": "", "ListObjectsV2": "list-type=2", "ListObjectVersions": "versions", "ListMultipartUploads": "uploads",
		"GetBucketLocation": "location", "GetBucketVersioning": "versioning", "GetBucketAcl": "acl", "GetBucketPolicyStatus": "policyStatus",
		"GetObjectLockConfiguration": "object-lock", "GetBucketLogging": "logging", "GetBucketNotificationConfiguration": "notification",
		"GetBucketAccelerateConfiguration": "accelerate", "GetBucketRequestPayment": "requestPayment",
	} {
		all[name] = reads("GET /{b}?"+query, "", 200)
	}
	for name, query := range map[string]string{
		"BucketTagging": "tagging", "BucketCors": "cors", "BucketEncryption": "encryption", "BucketPolicy": "policy",
		"PublicAccessBlock": "publicAccessBlock", "BucketOwnershipControls": "ownershipControls",
	} {
		all["Get"+name], all["Delete"+name] = reads("GET /{b}?"+query, "", 404), alters("DELETE /{b}?"+query, "", 204)
	}
	all["GetBucketLifecycleConfiguration"], all["DeleteBucketLifecycle"] = reads("GET /{b}?lifecycle", "", 404), alters("DELETE /{b}?lifecycle", "", 204)
	all["GetBucketWebsite"], all["GetBucketReplication"] = reads("GET /{b}?website", "", 404), reads("GET /{b}?replication", "", 404)

	for _, r := range []row{
		reads("POST /lifecycle/preview", `{"bucket": "{b}"}`, 200),
		reads("GET /lifecycle/explain?bucket={b}&key=k", "", 200),
		reads("GET /lifecycle/rules?bucket={b}", "", 200),
		alters("POST /lifecycle/rules", `{"bucket": "{b}", "rules": "`+base64.StdEncoding.EncodeToString([]byte(rulesBody))+`"}`, 200),
		reads("POST /history", `{"bucket": "{b}"}`, 200),
		reads("POST /diff", `{"bucket": "{b}", "key": "k", "from": "1", "to": "current"}`, 200),
		adds("POST /restore", `{"bucket": "{b}", "key": "k", "version": "1"}`, 409),
		alters("POST /restores", `{"bucket": "{b}", "at": "2020-01-01T00:00:00Z", "dry_run": true}`, 200),
		reads("POST /restores/status", `{"bucket": "{b}", "id": 1}`, 404),
		alters("POST /undelete", `{"bucket": "{b}", "recursive": true}`, 200),
		alters("POST /archive", `{"bucket": "{b}", "key": "k"}`, 200),
		alters("POST /bucket-settings", `{"bucket": "{b}"}`, 200),
		alters("POST /snapshots", `{"bucket": "{b}"}`, 200),
		reads("POST /snapshots/list", `{"bucket": "{b}"}`, 200),
		reads("POST /snapshots/diff", `{"bucket": "{b}", "from": 1}`, 404),
		alters("POST /snapshots/delete", `{"bucket": "{b}", "number": 1}`, 404),
		rooted("POST /purge", `{"bucket": "{b}", "key": "k"}`, 200),
		rooted("GET /migrations", "", 200),
		rooted("POST /migrations", `{"bucket": "absent"}`, 404),
		rooted("POST /migrations/plan", `{"bucket": "{b}"}`, 200),
		rooted("POST /migrations/cleanup", "", 200),
		rooted("GET /migrations/{id}", "", 404),
		rooted("POST /migrations/{id}/pause", "", 404),
		rooted("POST /migrations/{id}/resume", "", 404),
		rooted("POST /migrations/{id}/cancel", "", 404),
		rooted("POST /migrations/{id}/rollback", "", 404),
		rooted("GET /imports", "", 200),
		rooted("POST /imports", `{"bucket": "{b}"}`, 400),
		rooted("POST /imports/plan", `{"bucket": "{b}"}`, 400),
		rooted("GET /imports/{id}", "", 404),
		rooted("GET /imports/{id}/failures", "", 404),
		rooted("POST /imports/{id}/stop", "", 404),
		rooted("POST /imports/{id}/resume", "", 404),
		rooted("POST /imports/{id}/mirror-deletions", "", 400),
		rooted("GET /versions?bucket={b}&key=k", "", 200),
		rooted("POST /lifecycle/run", `{"bucket": "{b}"}`, 200),
		rooted("GET /lifecycle/status", "", 200),
		rooted("GET /tiers", "", 200),
		rooted("POST /tiers", `{"name": "mine", "max_versions": 9}`, 200),
		rooted("POST /tiers/assign", `{"tier": "tier1", "bucket": "{b}"}`, 200),
		rooted("POST /tiers/remove", `{"name": "mine", "dry_run": true}`, 200),
		rooted("POST /prune", `{"bucket": "{b}"}`, 200),
		alters("POST /pin", `{"bucket": "{b}", "key": "k", "version": "1", "pinned": true}`, 200),
		rooted("POST /audit", "", 200),
		rooted("POST /compact", "", 200),
		rooted("GET /users", "", 200),
		rooted("POST /users", `{"user": "carol"}`, 200),
		rooted("POST /users/remove", `{"access_key": "bob", "dry_run": true}`, 200),
		rooted("POST /keys", `{"user": "alice"}`, 200),
		reads("GET /usage?bucket={b}", "", 200),
		rooted("GET /jobs", "", 200),
		rooted("GET /progress?id=none", "", 200),
		rooted("POST /check", "", 200),
		rooted("POST /backup", `{"dir": "/backup"}`, 200),
		rooted("POST /index/copy", `{"to": "not a URL"}`, 400),
		rooted("GET /index/gateways", "", 200),
		rooted("POST /master-key/rotate", "", 200),
	} {
		r.line = strings.Replace(r.line, " ", " /api/v1", 1)
		name, _, _ := strings.Cut(r.line, "?")
		all[name] = r
	}
	return all
}

func TestEveryRouteAsEveryCaller(t *testing.T) {
	table, routes := rows(), s3api.RouteNames()
	for _, call := range admin.Describe() {
		routes = append(routes, call.Method+" "+call.Path)
	}
	if got, want := slices.Sorted(maps.Keys(table)), slices.Sorted(slices.Values(routes)); !slices.Equal(got, want) {
		t.Fatalf("the table has rows for\n%v\nbut the routes are\n%v", got, want)
	}
	s := newSite(t)
	for i, name := range routes {
		r := table[name]
		if !strings.Contains(r.line, "/api/") {
			// With x-id, only the route of that name can match.
			r.line += "&x-id=" + name
		}
		var fill *strings.Replacer
		for j, who := range []caller{anonymous, stranger, readOnly, noDelete, owner, root} {
			if fill == nil {
				fill = s.furnish(fmt.Sprintf("bucket-%d-%d", i, j))
			}
			signer, body := who, fill.Replace(r.body)
			if name == "PostObject" {
				signer, body = anonymous, form(who)
			}
			got := s.call(signer, fill.Replace(r.line), body, strings.Split(fill.Replace(strings.Join(append(r.headers, "Accept: */*"), "\n")), "\n")...)
			if name == "DeleteObjects" && got.between("Code") == "AccessDenied" {
				got.status = http.StatusForbidden
			}
			want := http.StatusForbidden
			if who == root || slices.Contains(r.allowed, who) {
				want, fill = r.status, nil
			}
			if got.status != want {
				t.Errorf("%s as %q: got %d %.200s, want %d", name, who, got.status, got.body, want)
			}
		}
	}
}

// furnish gives Alice a bucket with an object and an upload.
func (s *site) furnish(bucket string) *strings.Replacer {
	s.want(200, owner, "PUT /"+bucket, "", "X-Amz-Bucket-Object-Lock-Enabled: true")
	s.want(200, owner, "PUT /"+bucket+"/k", "content", "X-Amz-Storage-Class: GLACIER")
	upload := s.want(200, owner, "POST /"+bucket+"/k?uploads", "").between("UploadId")
	part := s.want(200, owner, "PUT /"+bucket+"/k?partNumber=1&uploadId="+upload, "part")
	return strings.NewReplacer("{b}", bucket, "{u}", upload, "{etag}", part.header.Get("ETag"), "{id}", "99")
}

// form is a browser upload of k, under a policy that is signed with Version 2.
func form(who caller) string {
	fields := []string{"key", "k"}
	if who != anonymous {
		policy := base64.StdEncoding.EncodeToString([]byte(
			`{"expiration": "2199-01-01T00:00:00Z", "conditions": [["starts-with", "$bucket", ""], {"key": "k"}]}`))
		mac := hmac.New(sha1.New, []byte(who.secret()))
		mac.Write([]byte(policy))
		fields = append(fields, "AWSAccessKeyId", string(who), "policy", policy, "signature", base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	var body strings.Builder
	for field := range slices.Chunk(append(fields, "file", "posted"), 2) {
		fmt.Fprintf(&body, "--b\r\nContent-Disposition: form-data; name=%q\r\n\r\n%s\r\n", field[0], field[1])
	}
	return body.String() + "--b--\r\n"
}

// statement is a policy of one statement, on a bucket and all its objects.
func statement(bucket, effect, principal, action, condition string) string {
	if condition != "" {
		condition = `, "Condition": ` + condition
	}
	return fmt.Sprintf(`{"Version": "2012-10-17", "Statement": [{"Effect": %q, "Principal": %s, "Action": %q, `+
		`"Resource": ["arn:aws:s3:::%[4]s", "arn:aws:s3:::%[4]s/*"]%s}]}`, effect, principal, action, bucket, condition)
}
