package server_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/server"
)

const bob = `{"AWS": "arn:aws:iam:::user/bob"}`

func newStockedSite(t *testing.T, changes ...func(*server.Config)) *site {
	s := newSite(t, changes...)
	s.want(200, owner, "PUT /files", "")
	s.want(200, owner, "PUT /files/k", "old")
	return s
}

func TestNoDeleteKeyDestroysNothing(t *testing.T) {
	s := newStockedSite(t)
	upload := s.want(200, noDelete, "POST /files/k?uploads", "").between("UploadId")
	etag := s.want(200, noDelete, "PUT /files/k?partNumber=1&uploadId="+upload, "new").header.Get("ETag")
	s.want(200, noDelete, "PUT /files/other", "new")
	overwrite := func() {
		s.mentions(s.want(403, noDelete, "PUT /files/k", "new"), "no-delete")
		s.want(403, noDelete, "PUT /files/k", "", "X-Amz-Copy-Source: files/other")
		s.want(403, noDelete, "PUT /files/k", "", "X-Amz-Copy-Source: files/other", "X-Amz-Server-Side-Encryption: AES256")
		s.want(403, anonymous, "POST /files", form(noDelete), "Content-Type: multipart/form-data; boundary=b")
		s.want(403, noDelete, "POST /files/k?uploadId="+upload,
			"<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"+etag+"</ETag></Part></CompleteMultipartUpload>")
	}
	overwrite()
	s.mentions(s.want(403, noDelete, "PUT /files?versioning", fmt.Sprintf(versioningBody, "Suspended")), "no-delete")
	s.want(403, noDelete, "PUT /open", "", "X-Amz-Acl: public-read-write")
	s.want(200, noDelete, "PUT /files?versioning", fmt.Sprintf(versioningBody, "Enabled"))
	s.want(200, noDelete, "PUT /files/k", "new")
	// While versioning is suspended, a write replaces the null version, wherever that is.
	s.want(200, owner, "PUT /files?versioning", fmt.Sprintf(versioningBody, "Suspended"))
	overwrite()
	s.mentions(s.want(200, owner, "GET /files/k?versionId=null", ""), "old")
	s.want(204, owner, "DELETE /files/k", "")
	overwrite()
}

func TestKeysSurviveARestartAndAreRevokedAtOnce(t *testing.T) {
	s := newStockedSite(t)
	s.want(200, root, "POST /api/v1/master-key/rotate", "")
	s.want(200, root, "POST /api/v1/users/remove", `{"access_key": "alice-read-only"}`)
	s.mentions(s.want(403, readOnly, "GET /files/k", ""), "InvalidAccessKeyId")
	s.want(409, root, "POST /api/v1/users/remove", `{"user": "alice"}`)
	s.mentions(s.want(200, root, "POST /api/v1/check", ""), `"problems":[]`)
	s.stop()
	if !contains(s, s.config.Engine.FS, "/data/index", string(noDelete)) || contains(s, s.config.Engine.FS, "/data/index", "secret-of-") {
		t.Error("the index must have the access keys, and none of their secrets")
	}
	s.start()
	s.want(200, noDelete, "GET /files/k", "")
	s.want(403, noDelete, "DELETE /files/k", "")
	s.want(403, readOnly, "GET /files/k", "")
}

func contains(s *site, fsys vfs.FS, dir, text string) (found bool) {
	names, err := fsys.List(dir)
	s.must(err)
	for _, name := range names {
		content, err := durable.ReadFile(fsys, fsys.PathJoin(dir, name))
		s.must(err)
		found = found || strings.Contains(string(content), text)
	}
	return found
}

func TestLimitedKeysOfRoot(t *testing.T) {
	s := newStockedSite(t)
	s.addKey("/keys", "root", "watcher", `, "mode": "read-only"`)
	s.addKey("/keys", "root", "agent", `, "mode": "no-delete"`)
	for _, key := range []caller{"watcher", "agent"} {
		s.want(200, key, "GET /api/v1/usage", "")
		s.want(403, key, "POST /api/v1/keys", `{"user": "root"}`)
		s.want(403, key, "POST /api/v1/prune", `{"bucket": "files"}`)
		s.want(403, key, "DELETE /files/k", "")
	}
	s.want(403, owner, "POST /api/v1/lifecycle/preview", `{}`)
}

func TestPolicyGrantsAndDenies(t *testing.T) {
	s := newStockedSite(t)
	s.want(204, owner, "PUT /files?policy", statement("files", "Allow", bob, "s3:GetObject", ""))
	s.want(200, stranger, "GET /files/k", "")
	s.want(403, anonymous, "GET /files/k", "")
	s.want(403, stranger, "GET /files/k?versionId=null", "")
	// Only who may list is told that a key is missing.
	s.want(403, stranger, "GET /files/absent", "")
	s.want(404, owner, "GET /files/absent", "")

	s.want(204, owner, "PUT /files?policy", statement("files", "Deny", `"*"`, "s3:*", ""))
	s.want(403, owner, "GET /files/k", "")
	s.want(204, owner, "DELETE /files?policy", "")

	s.mentions(s.want(400, owner, "PUT /files?policy", statement("files", "Deny", `"*"`, "s3:*", `{"Bool": {"aws:Unheard": "true"}}`)), "MalformedPolicy")
	s.want(403, owner, "GET /files/k", "", "X-Amz-Expected-Bucket-Owner: bob")
}

func TestCopyNeedsItsSource(t *testing.T) {
	s := newStockedSite(t)
	s.want(200, stranger, "PUT /mine", "")
	upload := s.want(200, stranger, "POST /mine/k?uploads", "").between("UploadId")
	for _, status := range []int{403, 200} {
		s.want(status, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: files/k")
		s.want(status, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: files/k", "X-Amz-Server-Side-Encryption: AES256")
		s.want(status, stranger, "PUT /mine/k?partNumber=1&uploadId="+upload, "", "X-Amz-Copy-Source: files/k")
		s.want(200, owner, "PUT /files/k?acl", "", "X-Amz-Acl: public-read")
	}
	// The copy does not inherit the grant.
	s.want(403, anonymous, "GET /mine/k", "")
}

func TestBlockAndOwnershipOverrideGrants(t *testing.T) {
	s := newStockedSite(t)
	s.want(200, owner, "PUT /files/k?acl", "", "X-Amz-Acl: public-read")
	s.want(200, anonymous, "GET /files/k", "")
	s.want(400, anonymous, "GET /files/k?response-content-type=html", "")
	s.want(200, owner, "PUT /files?publicAccessBlock", "<PublicAccessBlockConfiguration><IgnorePublicAcls>true</IgnorePublicAcls>"+
		"<BlockPublicAcls>true</BlockPublicAcls><BlockPublicPolicy>true</BlockPublicPolicy></PublicAccessBlockConfiguration>")
	s.want(403, anonymous, "GET /files/k", "")
	s.want(403, owner, "PUT /files/new", "", "X-Amz-Acl: public-read")
	s.want(403, owner, "PUT /files?policy", statement("files", "Allow", `"*"`, "s3:GetObject", ""))
	s.want(204, owner, "DELETE /files?publicAccessBlock", "")
	s.want(200, anonymous, "GET /files/k", "")
	s.want(200, owner, "PUT /files?ownershipControls", "<OwnershipControls><Rule><ObjectOwnership>BucketOwnerEnforced</ObjectOwnership></Rule></OwnershipControls>")
	s.want(403, anonymous, "GET /files/k", "")
}

func TestForwardedAddressesCountOnlyFromNamedProxies(t *testing.T) {
	for network, forwarded := range map[string]int{"127.0.0.1/32": 200, "192.0.2.0/24": 403} {
		s := newStockedSite(t, func(c *server.Config) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix(network)} })
		s.want(204, owner, "PUT /files?policy", statement("files", "Allow", `"*"`, "s3:GetObject", `{"IpAddress": {"aws:SourceIp": "203.0.113.0/24"}}`))
		s.want(forwarded, anonymous, "GET /files/k", "", "X-Forwarded-For: 203.0.113.9")
		// The client wrote what comes before the proxy's own entry.
		s.want(403, anonymous, "GET /files/k", "", "X-Forwarded-For: 203.0.113.9, 198.51.100.1")
	}
}

func TestPolicyJudgesWhatAWriteReallyDoes(t *testing.T) {
	s := newStockedSite(t)
	policy := func(effect, principal, action, condition string) {
		s.want(204, owner, "PUT /files?policy", statement("files", effect, principal, action, condition))
	}
	policy("Allow", bob, "s3:PutObject", `{"Null": {"s3:if-none-match": "false"}}`)
	s.want(200, stranger, "PUT /files/new", "", "If-None-Match: *")
	s.want(403, stranger, "PUT /files/k", "", `If-None-Match: "x"`)

	policy("Allow", `"*"`, "s3:PutObject", "")
	s.want(200, anonymous, "PUT /files/dropped", "")
	s.want(403, anonymous, "PUT /files/dropped", "", "X-Amz-Acl: public-read")
	s.want(403, anonymous, "PUT /files/dropped", "", "X-Amz-Tagging: a=b")

	policy("Deny", `"*"`, "s3:PutObject", `{"StringLike": {"s3:x-amz-grant-read": "*AllUsers*"}}`)
	s.want(403, owner, "PUT /files/k", "", "X-Amz-Grant-Read: id=bob", "X-Amz-Grant-Read: uri=http://acs.amazonaws.com/groups/global/AllUsers")

	policy("Deny", `"*"`, "s3:PutObject", `{"StringNotEquals": {"s3:RequestObjectTag/team": "red"}}`)
	s.want(403, owner, "PUT /files/copy", "", "X-Amz-Copy-Source: files/k", "X-Amz-Tagging: team=red")
	s.want(200, owner, "PUT /files/copy", "", "X-Amz-Copy-Source: files/k", "X-Amz-Tagging: team=red", "X-Amz-Tagging-Directive: REPLACE")

	policy("Allow", bob, "s3:GetObject", "")
	s.want(200, stranger, "PUT /mine", "")
	s.want(403, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: files/copy")
	s.want(200, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: files/copy", "X-Amz-Tagging-Directive: REPLACE")

	policy("Deny", `"*"`, "s3:GetObjectAttributes", "")
	s.want(403, owner, "GET /files/k?attributes", "", "X-Amz-Object-Attributes: ETag")
}

func TestNothingIsAcceptedAndIgnored(t *testing.T) {
	s := newSite(t)
	s.want(200, owner, "PUT /open", "", "X-Amz-Acl: public-read")
	s.want(409, owner, "PUT /open", "", "X-Amz-Acl: private")
	s.want(200, owner, "PUT /open?encryption", strings.Replace(encryptionBody, "</Rule>", "<BucketKeyEnabled>true</BucketKeyEnabled></Rule>", 1))
	s.mentions(s.want(200, owner, "GET /open?encryption", ""), "<BucketKeyEnabled>true<")
}

func TestPolicyComesBackWithoutItsByteOrderMark(t *testing.T) {
	s, policy := newStockedSite(t), statement("files", "Allow", bob, "s3:GetObject", "")
	s.want(204, owner, "PUT /files?policy", "\ufeff"+policy)
	if got := s.want(200, owner, "GET /files?policy", "").body; got != policy {
		t.Errorf("got %q", got)
	}
}

func TestARemovedUsersNameStaysTaken(t *testing.T) {
	s := newSite(t)
	s.want(200, root, "POST /api/v1/users/remove", `{"user": "bob"}`)
	s.want(409, root, "POST /api/v1/users", `{"user": "bob"}`)
}

func TestWhatAStrangerLearnsFromHeaders(t *testing.T) {
	s := newStockedSite(t)
	if region := s.want(403, anonymous, "HEAD /files", "").header.Get("X-Amz-Bucket-Region"); region != s.config.Region {
		t.Errorf("the region is %q", region)
	}
	s.want(200, owner, "PUT /files/k", "new", "X-Amz-Tagging: a=b", "X-Amz-Acl: public-read")
	for who, want := range map[caller]string{owner: "1", anonymous: ""} {
		if got := s.want(200, who, "GET /files/k", "").header.Get("X-Amz-Tagging-Count"); got != want {
			t.Errorf("%q is told of %q tags", who, got)
		}
	}
}

func TestBucketSettingsThatAskForNothingOrForNonsense(t *testing.T) {
	s := newStockedSite(t)
	s.want(400, owner, "PUT /locked", "", "X-Amz-Bucket-Object-Lock-Enabled: Enabled")
	s.want(404, owner, "HEAD /locked", "")
	s.want(200, owner, "PUT /files?encryption", "<ServerSideEncryptionConfiguration><Rule><BlockedEncryptionTypes>"+
		"<EncryptionType>NONE</EncryptionType></BlockedEncryptionTypes></Rule></ServerSideEncryptionConfiguration>")
	s.want(404, owner, "GET /files?encryption", "")
}
