package console_test

import "testing"

func TestAPolicyGovernsTheConsolesCommands(t *testing.T) {
	s := newSite(t, behindProxy)
	old := s.put("index.html", "the first secret")
	s.put("index.html", "the second secret")
	s.call(owner, "PUT /site?policy", policy(
		statement("Deny", "*", `"s3:*"`, `, "Condition": {"NotIpAddress": {"aws:SourceIp": "192.0.2.0/24"}}`),
		statement("Deny", "*", `"s3:*"`, `, "Condition": {"Bool": {"aws:SecureTransport": "false"}}`),
	)).is(204)
	diff := about("diff", "index.html") + "&from=1&to=current"
	for _, way := range [][]string{{"X-Forwarded-For: 198.51.100.7", "X-Forwarded-Proto: https"}, {"X-Forwarded-For: 192.0.2.7"}} {
		v := s.signIn(owner, way...)
		v.get(diff).is(403).omits("secret")
		v.get("/buckets/site/activity").is(403)
		v.post(about("restore", "index.html") + "&version=" + old).is(403)
		v.post(about("pin", "index.html") + "&version=" + old).is(403)
	}
	v := s.signIn(owner, "X-Forwarded-For: 192.0.2.7", "X-Forwarded-Proto: https")
	v.get(diff).is(200).says("secret")
	v.get(about("object", "index.html")).is(200).says("Pin")
	v.follow(v.post(about("pin", "index.html") + "&version=" + old)).says("The version is pinned")
}
