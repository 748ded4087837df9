package server_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"s3gateway/internal/admin"
	"s3gateway/internal/server"
)

const (
	// farAhead is a time view of the present.
	farAhead = "/files--at-29990101t000000z"
)

// rule is a statement of a policy on the bucket files. resource follows the bucket's name.
func rule(effect, action, resource, condition string) string {
	if condition != "" {
		condition = `, "Condition": ` + condition
	}
	return fmt.Sprintf(`{"Effect": %q, "Principal": "*", "Action": %q, "Resource": "arn:aws:s3:::files%s"%s}`, effect, action, resource, condition)
}

func (s *site) setPolicy(rules ...string) {
	s.t.Helper()
	if len(rules) == 0 {
		s.want(204, root, "DELETE /files?policy", "")
		return
	}
	s.want(204, root, "PUT /files?policy", `{"Version": "2012-10-17", "Statement": [`+strings.Join(rules, ",")+`]}`)
}

// newVersionedSite has the versioned bucket files, of Alice's.
func newVersionedSite(t *testing.T, changes ...func(*server.Config)) *site {
	s := newSite(t, changes...)
	s.want(200, owner, "PUT /files", "", "X-Amz-Bucket-Object-Lock-Enabled: true")
	return s
}

func (s *site) write(who caller, key, content string, headers ...string) (id string) {
	s.t.Helper()
	return s.want(200, who, "PUT /files/"+key, content, headers...).header.Get("X-Amz-Version-Id")
}

// command makes an admin call about the bucket files. fields is the rest of its JSON.
func (s *site) command(status int, who caller, route, fields string, headers ...string) reply {
	s.t.Helper()
	if strings.Contains(route, "?") {
		return s.want(status, who, "GET /api/v1"+route+"&bucket=files", "", headers...)
	}
	return s.want(status, who, "POST /api/v1"+route, `{`+strings.TrimSuffix(`"bucket": "files", `+fields, ", ")+`}`, headers...)
}

func TestATimeViewNeedsTheRightToListVersions(t *testing.T) {
	s := newVersionedSite(t)
	s.want(200, stranger, "PUT /mine", "")
	s.write(owner, "pub/k", "content", "X-Amz-Acl: public-read")
	s.write(owner, "other", "content", "X-Amz-Acl: public-read")
	s.command(200, owner, "/snapshots", "")
	read := func(status int, key string) {
		t.Helper()
		s.want(status, anonymous, "GET "+farAhead+"/"+key, "")
		s.want(status, anonymous, "HEAD "+farAhead+"/"+key, "")
		s.want(status, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: "+farAhead+"/"+key)
	}
	read(403, "pub/k")
	there, absent := s.call(anonymous, "GET "+farAhead+"/other", ""), s.call(anonymous, "GET "+farAhead+"/absent", "")
	if there.between("Message") != absent.between("Message") {
		t.Errorf("the refusals tell which key exists: %s, %s", there.body, absent.body)
	}
	s.want(200, anonymous, "GET /files--snap-1/pub/k", "")

	s.setPolicy(rule("Allow", "s3:ListBucketVersions", "", `{"StringLike": {"s3:prefix": "pub/*"}}`))
	read(200, "pub/k")
	read(404, "pub/absent")
	read(403, "other")
}

func TestADenyHoldsInEveryView(t *testing.T) {
	s := newVersionedSite(t)
	s.want(200, stranger, "PUT /mine", "")
	id := s.write(owner, "private/x", "secret", "X-Amz-Tagging: level=secret")
	s.write(owner, "open", "content")
	s.command(200, owner, "/snapshots", "")
	for deny, query := range map[string]string{
		rule("Deny", "s3:GetObject", "/private/*", ""):                                                   "",
		rule("Deny", "s3:GetObjectVersion", "/private/*", ""):                                            "",
		rule("Deny", "s3:GetObjectVersion", "/*", `{"StringEquals": {"s3:VersionId": "`+id+`"}}`):        "",
		rule("Deny", "s3:GetObject", "/*", `{"StringEquals": {"s3:ExistingObjectTag/level": "secret"}}`): "",
		rule("Deny", "s3:GetObjectTagging", "/private/*", ""):                                            "?tagging",
		rule("Deny", "s3:GetObjectAcl", "/private/*", ""):                                                "?acl",
	} {
		s.setPolicy(rule("Allow", "s3:*", "*", ""), deny)
		for _, view := range []string{farAhead, "/files--snap-1", "/files--snap-latest"} {
			for _, who := range []caller{anonymous, owner, root} {
				s.want(403, who, "GET "+view+"/private/x"+query, "")
				s.want(200, who, "GET "+view+"/open"+query, "")
			}
			if query != "?acl" {
				s.want(403, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: "+view+"/private/x")
			}
		}
	}
	s.setPolicy(rule("Allow", "s3:*", "*", ""), rule("Deny", "s3:ListBucket", "", ""))
	s.want(403, anonymous, "GET "+farAhead+"?list-type=2", "")
	s.want(403, anonymous, "GET /files--snap-1", "")
}

func TestTheSourceOfACopyIsTheRealOne(t *testing.T) {
	s := newVersionedSite(t)
	id := s.write(owner, "private/x", "secret")
	s.write(owner, "open", "content")
	s.command(200, owner, "/snapshots", "")
	upload := s.want(200, owner, "POST /files/copy?uploads", "").between("UploadId")
	for _, source := range []string{"files/private/*", "files/private/x?versionId=" + id} {
		s.setPolicy(rule("Deny", "s3:PutObject", "/*", `{"StringLike": {"s3:x-amz-copy-source": "`+source+`"}}`))
		for _, target := range []string{"PUT /files/copy", "PUT /files/copy?partNumber=1&uploadId=" + upload} {
			s.want(403, owner, target, "", "X-Amz-Copy-Source: files--snap-1/private/x")
			s.want(403, owner, target, "", "X-Amz-Copy-Source: "+farAhead+"/private%2Fx")
			s.want(200, owner, target, "", "X-Amz-Copy-Source: files--snap-1/open")
		}
	}
}

func TestSharedCachesGetOnlyWhatNoConditionGuards(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "k", "content")
	s.command(200, owner, "/snapshots", "")
	open, elsewhere := rule("Allow", "s3:GetObjectVersion", "/*", ""), `{"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}}`
	for _, test := range []struct {
		rules []string
		want  string
	}{
		{[]string{open}, "public"},
		{[]string{open, rule("Deny", "s3:*", "/private/*", elsewhere)}, "public"},
		{[]string{rule("Allow", "s3:GetObjectVersion", "/*", `{"IpAddress": {"aws:SourceIp": "127.0.0.0/8"}}`)}, "private"},
		{[]string{open, rule("Deny", "s3:GetObject", "/*", elsewhere)}, "private"},
		{[]string{open, rule("Deny", "s3:*", "/*", `{"StringEquals": {"s3:ExistingObjectTag/a": "b"}}`)}, "private"},
	} {
		s.setPolicy(test.rules...)
		got := s.want(200, anonymous, "GET /files--snap-1/k", "").header.Get("Cache-Control")
		if got != test.want+", max-age=31536000, immutable" {
			t.Errorf("Cache-Control is %q under %s", got, test.rules)
		}
	}
}

func TestAPresignedURLDoesNotOutliveItselfInASharedCache(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "k", "content")
	s.command(200, owner, "/snapshots", "")
	req := httptest.NewRequestWithContext(t.Context(), http.MethodGet, s.S3URL()+"/files--snap-1/k?X-Amz-Expires=600", nil)
	key := aws.Credentials{AccessKeyID: string(owner), SecretAccessKey: owner.secret()}
	url, _, err := v4.NewSigner().PresignHTTP(t.Context(), key, req, "UNSIGNED-PAYLOAD", "s3", s.config.Region, time.Now())
	s.must(err)
	got := s.want(200, anonymous, "GET "+strings.TrimPrefix(url, s.S3URL()), "").header.Get("Cache-Control")
	if !strings.HasPrefix(got, "private, ") {
		t.Errorf("Cache-Control is %q", got)
	}
}

func TestAMisspeltViewGetsAHint(t *testing.T) {
	s := newVersionedSite(t)
	for name, hint := range map[string]string{
		"files--at-20261218T120000Z": "lower case: files--at-20261218t120000z",
		"files--Snap-Latest":         "lower case: files--snap-latest",
		"files--at-2026-12-18":       "NAME--at-20300131t120000z",
	} {
		got := s.want(404, owner, "GET /"+name+"/k", "")
		s.mentions(got, hint)
		s.mentions(got, "<Code>NoSuchBucket<")
	}
	s.mentions(s.want(404, owner, "POST /api/v1/history", `{"bucket": "files--snap-1"}`), "name its bucket, files")
}

// ownerCall is a call that succeeds on newCommandSite, and the S3 actions that it needs.
type ownerCall struct {
	route, fields string
	needs         []string
}

func ownerCalls() []ownerCall {
	const list, hold = "s3:ListBucketVersions", "s3:PutObjectLegalHold"
	return []ownerCall{
		{"/history", "", []string{list}},
		{"/diff", `"key": "k", "from": "1", "to": "current"`, []string{list, "s3:GetObjectVersion", "s3:GetObject", "s3:GetObjectVersionTagging"}},
		{"/diff", `"key": "k", "from": "snap-1", "to": "snap-1"`, []string{"s3:GetObjectVersion", "s3:GetObject"}},
		{"/snapshots/list", "", []string{list}},
		{"/snapshots/diff", `"from": 1`, []string{list}},
		{"/lifecycle/preview", "", []string{list, "s3:GetLifecycleConfiguration"}},
		{"/lifecycle/explain?key=k", "", []string{list, "s3:GetLifecycleConfiguration"}},
		{"/lifecycle/rules?", "", []string{"s3:GetLifecycleConfiguration"}},
		{"/lifecycle/rules", `"rules": "` + base64.StdEncoding.EncodeToString([]byte(rulesBody)) + `"`, []string{"s3:PutLifecycleConfiguration"}},
		{"/restores", `"snapshot": 1, "prefix": "k", "dry_run": true`, []string{list, "s3:GetObjectVersion", "s3:GetObject", "s3:PutObject"}},
		{"/restores", `"snapshot": 1, "prefix": "later"`, []string{list, "s3:DeleteObject"}},
		{"/restore", `"key": "k", "version": "1"`, []string{list, "s3:GetObjectVersion", "s3:PutObject", "s3:PutObjectTagging"}},
		{"/undelete", `"key": "gone"`, []string{list, "s3:DeleteObjectVersion"}},
		{"/archive", `"key": "k", "archived": true`, []string{"s3:GetObject", "s3:PutObject"}},
		{"/pin", `"key": "k", "version": "1", "pinned": true`, []string{hold}},
		{"/pin", `"key": "k", "version": "1"`, []string{hold, "s3:DeleteObjectVersion"}},
		{"/bucket-settings", "", []string{"s3:PutBucketVersioning"}},
		{"/snapshots", "", []string{list, hold}},
		{"/snapshots/delete", `"number": 2`, []string{list, hold, "s3:DeleteObjectVersion"}},
	}
}

func newCommandSite(t *testing.T, changes ...func(*server.Config)) *site {
	s := newVersionedSite(t, changes...)
	s.write(owner, "k", "one", "X-Amz-Tagging: a=b")
	s.write(owner, "gone", "content")
	s.want(204, owner, "DELETE /files/gone", "")
	s.command(200, owner, "/snapshots", "")
	s.write(owner, "k", "two")
	s.write(owner, "later", "content")
	return s
}

func TestACommandNeedsTheS3RightsOfItsEffect(t *testing.T) {
	s := newCommandSite(t)
	for _, call := range ownerCalls() {
		for _, action := range append(call.needs, "s3:*") {
			s.setPolicy(rule("Deny", action, "*", ""))
			for _, who := range []caller{owner, root} {
				s.mentions(s.command(403, who, call.route, call.fields), "policy denies")
			}
		}
		s.setPolicy(rule("Deny", "s3:PutBucketCORS", "*", ""), rule("Deny", "s3:*", "/elsewhere/*", ""))
		s.command(200, owner, call.route, call.fields)
	}
}

func TestEveryRouteForOwnersIsRefusedUnderADeny(t *testing.T) {
	s, table := newSite(t), rows()
	fill := s.furnish("files")
	s.command(200, owner, "/snapshots", "")
	restore := s.restore(owner, `"snapshot": 1`)
	s.setPolicy(rule("Deny", "s3:*", "*", ""))
	for _, call := range admin.Describe() {
		if call.ForOwners {
			r := table[call.Method+" "+call.Path]
			body := strings.Replace(fill.Replace(r.body), `"id": 1`, fmt.Sprint(`"id": `, restore.ID), 1)
			s.mentions(s.want(403, owner, fill.Replace(r.line), body), "policy denies")
		}
	}
	// Root still runs the store.
	s.want(200, root, "POST /api/v1/history", `{"user": "alice"}`)
	s.command(200, root, "/usage?top=1", "")
}

type restoreState struct {
	ID, Restored, Deleted, Denied int
	Done                          bool
	Failure                       string
	DeniedKeys                    []string `json:"denied_keys"`
}

// restore runs a restore to its end.
func (s *site) restore(who caller, fields string, headers ...string) (state restoreState) {
	s.t.Helper()
	s.must(json.Unmarshal([]byte(s.command(200, who, "/restores", fields, headers...).body), &state))
	poll := time.NewTicker(10 * time.Millisecond)
	defer poll.Stop()
	for ; !state.Done && !s.t.Failed(); <-poll.C {
		s.must(json.Unmarshal([]byte(s.command(200, who, "/restores/status", fmt.Sprint(`"id": `, state.ID), headers...).body), &state))
	}
	return state
}

func TestConditionsSeeTheRealCallerOfACommand(t *testing.T) {
	for _, test := range []struct{ deny, refused, allowed string }{
		{`{"NotIpAddress": {"aws:SourceIp": "192.0.2.0/24"}}`, "X-Forwarded-For: 198.51.100.1", "X-Forwarded-For: 192.0.2.1"},
		{`{"Bool": {"aws:SecureTransport": "false"}}`, "X-Forwarded-Proto: http", "X-Forwarded-Proto: https"},
		{`{"StringNotEquals": {"aws:UserAgent": "mine"}}`, "User-Agent: other", "User-Agent: mine"},
	} {
		s := newCommandSite(t, func(c *server.Config) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} })
		s.setPolicy(rule("Deny", "s3:*", "*", test.deny),
			rule("Deny", "s3:*", "*", `{"StringNotEquals": {"s3:authType": "REST-HEADER"}}`),
			rule("Deny", "s3:*", "*", `{"NumericGreaterThanIfExists": {"s3:signatureAge": "600000"}}`))
		for _, call := range ownerCalls() {
			s.command(403, owner, call.route, call.fields, test.refused)
			s.command(200, owner, call.route, call.fields, test.allowed)
		}
		// The job goes on as whoever started it.
		if done := s.restore(owner, `"snapshot": 1, "prefix": "gone"`, test.allowed); done.Deleted != 1 || done.Denied != 0 {
			t.Errorf("under %s: %+v", test.deny, done)
		}
	}
}

func TestCommandsDoNotReachAnotherUsersPrivateObject(t *testing.T) {
	s := newVersionedSite(t)
	s.setPolicy(rule("Allow", "s3:PutObject", "/*", ""))
	s.write(stranger, "k", "secret")
	s.write(owner, "own", "old")
	s.command(200, owner, "/snapshots", "")
	s.command(403, owner, "/archive", `"key": "k", "archived": true`)
	s.write(stranger, "k", "secret")
	s.mentions(s.command(200, owner, "/snapshots/diff", `"from": 1`), `"changed":[]`)
	s.write(owner, "k", "mine")
	s.write(owner, "own", "new")
	s.command(403, readOnly, "/diff", `"key": "k", "from": "1", "to": "current"`)
	s.command(403, noDelete, "/restore", `"key": "k", "version": "1"`)
	s.command(403, owner, "/restores", `"snapshot": 1, "prefix": "k"`)

	if plan := s.restore(owner, `"snapshot": 1, "dry_run": true`); fmt.Sprint(plan.DeniedKeys) != "[k]" {
		t.Errorf("the dry run: %+v", plan)
	}
	if done := s.restore(owner, `"snapshot": 1`); done.Restored != 1 || done.Denied != 1 || done.Failure == "" {
		t.Errorf("the restore: %+v", done)
	}
	s.mentions(s.want(200, owner, "GET /files/k", ""), "mine")
	s.mentions(s.want(200, owner, "GET /files/own", ""), "old")
	s.command(200, root, "/diff", `"key": "k", "from": "1", "to": "current"`)
}

func TestARestoreIsJudgedAsTheWriteThatItIs(t *testing.T) {
	s := newVersionedSite(t)
	for key, headers := range map[string][]string{"plain": nil, "sealed": {"X-Amz-Server-Side-Encryption: AES256"}, "public": {"X-Amz-Acl: public-read"}} {
		s.write(owner, key, "one", headers...)
		s.write(owner, key, "two", headers...)
	}
	restore := func(status int, key string) {
		t.Helper()
		s.command(status, owner, "/restore", `"key": "`+key+`", "version": "1"`)
	}
	for _, test := range []struct{ deny, refused, allowed string }{
		{`{"Null": {"s3:x-amz-server-side-encryption": "true"}}`, "plain", "sealed"},
		{`{"StringEquals": {"s3:x-amz-acl": "public-read"}}`, "public", "plain"},
		{`{"StringNotEquals": {"s3:x-amz-acl": "bucket-owner-full-control"}}`, "public", "plain"},
		{`{"StringLike": {"s3:x-amz-grant-read": "*AllUsers*"}}`, "public", "plain"},
		{`{"StringLike": {"s3:x-amz-copy-source": "files/plain*"}}`, "plain", "sealed"},
	} {
		s.setPolicy(rule("Deny", "s3:PutObject", "/*", test.deny))
		restore(403, test.refused)
		restore(200, test.allowed)
	}
	s.setPolicy(rule("Deny", "s3:PutObject", "/*", `{"StringEquals": {"s3:x-amz-storage-class": "GLACIER"}}`))
	s.command(403, owner, "/archive", `"key": "plain", "archived": true`)
	restore(200, "public")
	s.want(200, owner, "PUT /files?publicAccessBlock", "<PublicAccessBlockConfiguration><BlockPublicAcls>true</BlockPublicAcls></PublicAccessBlockConfiguration>")
	restore(403, "public")
}

func TestUndeleteLeavesWhatIsDenied(t *testing.T) {
	s := newVersionedSite(t)
	for _, key := range []string{"open", "private/x"} {
		s.write(owner, key, "content")
		s.want(204, owner, "DELETE /files/"+key, "")
	}
	s.setPolicy(rule("Deny", "s3:DeleteObjectVersion", "/private/*", ""))
	s.mentions(s.command(200, owner, "/undelete", `"recursive": true`), `"keys":1,"undeleted_keys":["open"],"denied":1,"denied_keys":["private/x"]`)
	s.command(403, owner, "/undelete", `"recursive": true`)
	s.want(404, owner, "GET /files/private/x", "")
}

func TestHistoryObeysPrefixesAndHidesTags(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "pub/k", "content")
	s.want(200, owner, "PUT /files/pub/k?tagging", "<Tagging><TagSet><Tag><Key>a</Key><Value>classified</Value></Tag></TagSet></Tagging>")
	s.setPolicy(rule("Deny", "s3:ListBucketVersions", "", `{"StringNotLike": {"s3:prefix": "pub/*"}}`))
	s.command(403, owner, "/history", "")
	s.command(403, owner, "/history", `"prefix": "pub/", "key": "other"`)
	s.mentions(s.command(200, owner, "/history", `"key": "pub/k"`), "classified")
	s.setPolicy(rule("Deny", "s3:GetObjectVersionTagging", "/*", ""))
	if got := s.command(200, owner, "/history", "").body; strings.Contains(got, "classified") || !strings.Contains(got, "metadata") {
		t.Errorf("the events are %s", got)
	}
}

func TestANoDeleteKeyLocksNothing(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "k", "one")
	for _, lock := range [][]string{
		{"X-Amz-Object-Lock-Mode: COMPLIANCE", "X-Amz-Object-Lock-Retain-Until-Date: 2199-01-01T00:00:00Z"},
		{"X-Amz-Object-Lock-Legal-Hold: ON"},
	} {
		s.mentions(s.want(403, noDelete, "PUT /files/k", "two", lock...), "no-delete")
		s.want(403, noDelete, "POST /files/k?uploads", "", lock...)
		s.want(403, noDelete, "PUT /files/copy", "", append(lock, "X-Amz-Copy-Source: files/k")...)
	}
	s.command(403, noDelete, "/snapshots", "")
	s.command(403, noDelete, "/pin", `"key": "k", "version": "1", "pinned": true`)

	// The default retention is the owner's choice, and it is what protects such a key's backups.
	s.want(200, owner, "PUT /files?object-lock", "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>"+
		"<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule></ObjectLockConfiguration>")
	s.write(noDelete, "k", "two", "X-Amz-Object-Lock-Legal-Hold: OFF")
	s.mentions(s.want(200, owner, "GET /files/k?retention", ""), "GOVERNANCE")
	s.command(200, noDelete, "/restore", `"key": "k", "version": "1"`)
	s.mentions(s.want(200, owner, "GET /files/k?retention", ""), "GOVERNANCE")
}

func TestAnOwnerSeesOnlyItsOwnUsage(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "k", "12345")
	s.want(200, owner, "PUT /more", "")
	s.want(200, owner, "PUT /more/k", "12")
	s.want(200, stranger, "PUT /foreign", "")
	s.want(200, stranger, "PUT /foreign/k", "1")
	s.want(403, owner, "GET /api/v1/usage", "")
	s.want(403, owner, "GET /api/v1/usage?bucket=foreign", "")
	s.want(400, owner, "GET /api/v1/usage?bucket=foreign&own=true", "")
	own := s.want(200, readOnly, "GET /api/v1/usage?own=true", "")
	s.mentions(own, `{"current_versions":2,"current_bytes":7,`)
	s.mentions(own, `"backends":[],"master_keys":[]`)
	if strings.Contains(own.body, "foreign") {
		t.Errorf("the report is %s", own.body)
	}
	s.setPolicy(rule("Deny", "s3:*", "*", ""))
	s.mentions(s.want(403, owner, "GET /api/v1/usage?own=true", ""), "in bucket files")
}
