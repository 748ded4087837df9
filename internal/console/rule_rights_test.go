package console_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"s3gateway/internal/units"
)

func TestTheAdminAPIJudgesRulesAsS3Does(t *testing.T) {
	body := `{"bucket": "site", "rules": "` + base64.StdEncoding.EncodeToString([]byte(tidyRule)) + `"}`
	const both = `"s3:GetLifecycleConfiguration", "s3:PutLifecycleConfiguration"`
	s := newSite(t)
	s.call(owner, "PUT /site?lifecycle", tidyRule).is(200)
	seen := make(map[int]bool)
	for _, rule := range []string{
		statement("Allow", "web-team", both, ""),
		statement("Deny", "*", `"s3:PutLifecycleConfiguration"`, ""),
		statement("Deny", "web-team", both, ""),
		statement("Deny", "*", `"s3:ListBucket", "s3:ListBucketVersions"`, ""),
		statement("Deny", "*", both, `, "Condition": {"Bool": {"aws:SecureTransport": "false"}}`),
	} {
		s.call(owner, "PUT /site?policy", policy(rule)).is(204)
		for _, who := range []caller{root, owner, readOnly, noDelete, stranger} {
			get, put := s.call(who, "GET /site?lifecycle", "").status, s.call(who, "PUT /site?lifecycle", tidyRule).status
			seen[get], seen[put] = true, true
			what := fmt.Sprintf(" as %s under %s", who, rule)
			equal(t, "get"+what, s.call(who, "GET /api/v1/lifecycle/rules?bucket=site", "").status, get)
			equal(t, "set"+what, s.call(who, "POST /api/v1/lifecycle/rules", body).status, put)
			equal(t, "dry run"+what, s.call(who, "POST /api/v1/lifecycle/rules", strings.Replace(body, "{", `{"dry_run": true, `, 1)).status, put)
		}
	}
	equal(t, "S3's answers", fmt.Sprint(seen), "map[200:true 403:true]")
	s.call(stranger, "GET /api/v1/lifecycle/rules?bucket=missing", "").is(403)
	s.call(root, "GET /api/v1/lifecycle/rules?bucket=missing", "").is(404)
}

func TestASkippedWriteAnnouncesItsNewExpiry(t *testing.T) {
	s := newSite(t)
	s.call(owner, "POST /api/v1/bucket-settings", `{"bucket": "site", "skip_unchanged": true}`).is(200)
	s.call(owner, "PUT /site?lifecycle", `<LifecycleConfiguration><Rule><ID>e</ID><Status>Enabled</Status>
		<Expiration><Days>30</Days></Expiration></Rule></LifecycleConfiguration>`).is(200)
	first := s.put("old", "same")
	s.clock.Advance(20 * units.Day)
	again := s.call(owner, "PUT /site/old", "same").is(200).header
	want := s.call(owner, "PUT /site/new", "same").is(200).header.Get("X-Amz-Expiration")
	equal(t, "the version", again.Get("X-Amz-Version-Id"), first)
	equal(t, "a new object has an expiry", want != "", true)
	equal(t, "the expiry in the reply", again.Get("X-Amz-Expiration"), want)
	equal(t, "the expiry in a GET", s.holds("old", "same").header.Get("X-Amz-Expiration"), want)
}
