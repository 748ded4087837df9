package console_test

import (
	"strings"
	"testing"

	"s3gateway/internal/console"
)

// state is all that a refused visitor must leave as it is.
func (s *site) state() string {
	var all strings.Builder
	for _, path := range []string{"/", "/site?versions", "/site?versioning", "/site?policy", "/site?lifecycle", "/api/v1/users", "/api/v1/tiers", "/api/v1/migrations"} {
		all.WriteString(s.call(root, "GET "+path, "").is(200).body)
	}
	for _, path := range []string{"/history", "/snapshots/list"} {
		all.WriteString(s.call(root, "POST /api/v1"+path, `{"bucket": "site"}`).is(200).body)
	}
	return all.String()
}

const tidyRule = `<LifecycleConfiguration><Rule><ID>tidy</ID><Status>Enabled</Status><Filter/>` +
	`<NoncurrentVersionExpiration><NoncurrentDays>30</NoncurrentDays></NoncurrentVersionExpiration></Rule></LifecycleConfiguration>`

func policy(statements ...string) string {
	return `{"Version": "2012-10-17", "Statement": [` + strings.Join(statements, ",") + `]}`
}

func statement(effect, user, actions, more string) string {
	return `{"Effect": "` + effect + `", "Principal": {"AWS": "` + user + `"}, "Action": [` + actions + `], "Resource": ["arn:aws:s3:::site", "arn:aws:s3:::site/*"]` + more + `}`
}

// Each route gets a request that would work for root, so that only the key can be
// the reason for a refusal.
func TestEveryRouteRefusesWhatTheKeyMayNotDo(t *testing.T) {
	s := newSite(t)
	old := s.put("index.html", "the first secret")
	s.put("index.html", "the second secret")
	s.call(owner, "PUT /site?policy", policy(statement("Allow", "web-team", `"s3:GetObject"`, ""))).is(204)
	s.call(owner, "PUT /site?lifecycle", tidyRule).is(200)
	s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site"}`).is(200)
	etag, before := s.holds("index.html", "the second secret").header.Get("Etag"), s.state()

	query := "&version=" + old + "&name=new&from=1&to=Suspended&number=1&id=tidy&user=billing-app"
	form := []string{
		"confirmed", "1", "text", policy(statement("Allow", "billing-app", `"s3:*"`, "")), "etag", etag, "name", "fresh", "user", "billing-app",
		"tier", "free", "prune_bucket", "site", "life", "1h", "endpoint", s.S3URL(), "old_days", "1", "format", "3",
	}
	type set = map[string]bool
	everybody := set{"POST /sign-out": true, "GET /buckets": true, "GET /buckets/{bucket}/upload": true, "GET /{$}": true}
	previews := set{"POST /buckets/{bucket}/share": true, "POST /buckets/{bucket}/lifecycle/rule": true, "POST /buckets/{bucket}/lifecycle/text": true}
	adds := set{
		"POST /buckets": true, "PUT /buckets/{bucket}/upload": true, "POST /buckets/{bucket}/edit": true,
		"POST /buckets/{bucket}/restore": true,
	}
	reads := func(p string) bool { return strings.HasPrefix(p, "GET /buckets") || previews[p] }
	for who, may := range map[caller]func(pattern string) bool{
		stranger: func(p string) bool { return p == "POST /buckets" },
		readOnly: reads,
		noDelete: func(p string) bool { return reads(p) || adds[p] },
		owner:    func(p string) bool { return strings.Contains(p, " /buckets") },
	} {
		v := s.signIn(who)
		for _, pattern := range console.Routes() {
			if everybody[pattern] || may(pattern) {
				continue
			}
			line := routeLine(pattern) + query
			if strings.HasSuffix(pattern, "/compare") {
				line = routeLine(pattern) + "&from=1"
			}
			r := v.do(line, "content", "X-Csrf-Token: "+v.token)
			if path, isForm := strings.CutPrefix(line, "POST "); isForm {
				r = v.post(path, form...)
			}
			if r.status != 403 {
				t.Errorf("%s as %s: got %d, want 403: %.300s", pattern, who, r.status, r.text())
			}
			if who == stranger {
				r.omits("secret", "tidy", "web-team")
			}
		}
	}
	equal(t, "the store", s.state(), before)
}

func TestAUserSeesOnlyWhatIsTheirs(t *testing.T) {
	s := newSite(t)
	s.put("index.html", "hello")
	s.call(stranger, "PUT /invoices", "").is(200)
	v := s.signIn(stranger)
	r := v.follow(v.get("/")).says("invoices").omits("site")
	equal(t, "links to root's pages", len(r.all(`href="(/users|/tiers|/migrations)"`)), 0)
	equal(t, "whether a foreign key is said to exist", v.get("/buckets/site/upload?name=index.html").body, "free")
	s.signIn(root).get("/buckets").says("invoices", "site")

	v = s.signIn(readOnly)
	v.get("/buckets/site").is(200).says("index.html").omits("Upload")
	v.get(about("object", "index.html")).is(200).says("Download").omits("Edit", "Delete", "Destroy")
}

func TestAPolicyGovernsTheConsole(t *testing.T) {
	s := newSite(t, behindProxy)
	s.put("index.html", "hello")
	s.call(owner, "PUT /site?policy", policy(
		statement("Allow", "billing-app", `"s3:ListBucket", "s3:GetObject"`, `, "Condition": {"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}}`),
		statement("Deny", "*", `"s3:*"`, `, "Condition": {"Bool": {"aws:SecureTransport": "false"}}`),
	)).is(204)
	from := func(who caller, address string) *visitor {
		return s.signIn(who, "X-Forwarded-For: "+address, "X-Forwarded-Proto: https")
	}

	v := from(stranger, "192.0.2.7")
	v.get("/buckets/site").is(200).says("index.html")
	// Without the right to list versions there is no timeline.
	v.get(about("object", "index.html")).is(200).says("hello").omits("Timeline")
	v.get("/buckets/site?deleted=1").is(403)
	v.get("/buckets/site?at=2031-01-01T00:00").is(403)
	v.upload("name=new", "text").is(403).says("nothing grants s3:PutObject")
	from(stranger, "198.51.100.7").get(about("download", "index.html")).is(403)

	// The owner is shut out over plain HTTP, but can still mend the policy.
	v = s.signIn(owner)
	v.get("/buckets/site").is(403).says("policy denies")
	v.get("/buckets/site/settings").is(200).says("aws:SecureTransport")
	v.follow(v.confirm(v.post("/buckets/site/policy/remove"))).says("The policy was removed")
	v.get("/buckets/site").is(200)
}

func TestForwardingHeadersCountOnlyFromAProxy(t *testing.T) {
	s := newSite(t)
	grant := func(network string) {
		s.call(owner, "PUT /site?policy", policy(statement("Allow", "billing-app", `"s3:ListBucket"`, `, "Condition": {"IpAddress": {"aws:SourceIp": "`+network+`"}}`))).is(204)
	}
	v := s.signIn(stranger, "X-Forwarded-For: 192.0.2.7")
	grant("192.0.2.0/24")
	v.get("/buckets/site").is(403)
	grant("127.0.0.1/32")
	v.get("/buckets/site").is(200)
}

func TestACallStaysAboutWhatItNames(t *testing.T) {
	s := newSite(t)
	s.call(owner, "PUT /empty", "").is(200)
	s.put("index.html", "hello")
	v := s.signIn(owner)
	v.post("/buckets/empty/delete", "confirmed", "1").is(400).says("no key")
	v.post("/buckets/site%2Findex.html/remove", "confirmed", "1").is(404)
	v.post("/buckets", "name", "site/index.html").is(400)
	v.post(about("delete-version", "index.html"), "confirmed", "1").is(400).says("no version")
	v.post("/buckets/site/undelete?key=%FF").is(400).says("not properly encoded")
	s.call(owner, "HEAD /empty", "").is(200)
	s.holds("index.html", "hello")
}
