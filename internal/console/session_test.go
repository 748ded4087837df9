package console_test

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/console"
	"s3gateway/internal/server"
)

func behindProxy(c *server.Config) {
	c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
}

// routeLine makes a request of a route's pattern.
func routeLine(pattern string) string {
	return strings.NewReplacer("{bucket}", "site", "{id}", "1", "{$}", "").Replace(pattern) + "?key=index.html"
}

func (v *visitor) isSignedOut() {
	v.t.Helper()
	equal(v.t, "where the buckets lead", v.get("/buckets").is(303).header.Get("Location"), "/sign-in?next=%2Fbuckets")
}

func TestEveryRouteNeedsASignIn(t *testing.T) {
	s := newSite(t)
	v := newVisitor(t, s.AdminURL())
	for _, pattern := range console.Routes() {
		r := v.do(routeLine(pattern), "confirmed=1", formType)
		if r.status == 303 && strings.HasPrefix(r.header.Get("Location"), "/sign-in") && strings.HasPrefix(pattern, "GET") {
			continue
		}
		r.is(403).says("You have been signed out")
	}
}

func TestEveryChangeNeedsTheTokenAndTheOrigin(t *testing.T) {
	s := newSite(t)
	s.put("index.html", "hello")
	v, other := s.signIn(root), s.signIn(root)
	for _, pattern := range console.Routes() {
		if strings.HasPrefix(pattern, "GET") {
			continue
		}
		line := routeLine(pattern)
		v.do(line, "confirmed=1", formType).is(403).says("earlier sign-in")
		v.do(line, "confirmed=1&csrf="+other.token, formType).is(403).says("earlier sign-in")
		// A page stored in S3 is on the same site, at another port.
		for _, from := range []string{"Sec-Fetch-Site: same-site", "Sec-Fetch-Site: cross-site", "Origin: " + s.S3URL()} {
			v.do(line, "confirmed=1", formType, "X-Csrf-Token: "+v.token, from).is(403).says("another site")
		}
	}
	s.holds("index.html", "hello")
	newVisitor(t, s.AdminURL(), "Origin: "+s.S3URL()).post("/sign-in", "access_key", string(root), "secret_key", root.secret()).is(403).says("another site")
}

func TestCookie(t *testing.T) {
	s := newSite(t, behindProxy)
	for _, protocol := range []string{"http", "https"} {
		r := newVisitor(t, s.AdminURL(), "X-Forwarded-Proto: "+protocol).post("/sign-in", "access_key", string(owner), "secret_key", owner.secret()).is(303)
		cookie, err := http.ParseSetCookie(r.header.Get("Set-Cookie"))
		must(t, err)
		equal(t, "HttpOnly", cookie.HttpOnly, true)
		equal(t, "SameSite", cookie.SameSite, http.SameSiteStrictMode)
		equal(t, "Secure over "+protocol, cookie.Secure, protocol == "https")
		equal(t, "bound to the host over "+protocol, strings.HasPrefix(cookie.Name, "__Host-"), protocol == "https")

		with := func(cookies string) *visitor {
			return newVisitor(t, s.AdminURL(), "X-Forwarded-Proto: "+protocol, "Cookie: "+cookies)
		}
		good := cookie.Name + "=" + cookie.Value
		with(good).get("/buckets").is(200)
		with(good[:len(good)-4]).isSignedOut()
		with(cookie.Name + "=AAAA").isSignedOut()
		with(good + "; " + good).isSignedOut()
	}
}

func TestASignInEnds(t *testing.T) {
	s := newSite(t)
	revoke := func(key caller) {
		s.call(root, "POST /api/v1/users/remove", `{"access_key": "`+string(key)+`"}`).is(200)
	}

	v := s.signIn(owner)
	v.post("/sign-out").is(303)
	v.isSignedOut()

	v = s.signIn(readOnly)
	revoke(readOnly)
	v.isSignedOut()

	// The same name for a new key, with another secret.
	v = s.signIn(noDelete)
	revoke(noDelete)
	s.call(root, "POST /api/v1/keys", `{"user": "web-team", "access_key": "`+string(noDelete)+`", "secret_key": "another-secret"}`).is(200)
	v.isSignedOut()

	v = s.signIn(owner)
	s.clock.Advance(12*time.Hour - time.Second)
	v.get("/buckets").is(200)
	s.clock.Advance(time.Second)
	equal(t, "the text after an expiry", v.post(about("edit", "notes"), "text", "an hour's <work>").is(403).textArea(), "an hour's <work>")
	v.isSignedOut()
}

// A server that has been started anew remembers no more than another gateway would.
func TestASignInNeedsOnlyTheMasterKeys(t *testing.T) {
	s := newSite(t)
	v := newVisitor(t, s.AdminURL())
	v.host = "console.example"
	v.signIn(root)
	s.call(root, "POST /api/v1/master-key/rotate", "").is(200)
	s.stop()
	s.start()
	v.base = s.AdminURL()
	v.get("/users").is(200)
	// Another store has other master keys.
	v.base = newSite(t).AdminURL()
	v.isSignedOut()
}

func TestSignInsAreLimited(t *testing.T) {
	s := newSite(t, behindProxy)
	try := func(address string, who caller, secret string) reply {
		return newVisitor(t, s.AdminURL(), "X-Forwarded-For: "+address).post("/sign-in", "access_key", string(who), "secret_key", secret)
	}
	for range 5 {
		equal(t, "the access key as typed", try("2001:db8::1", root, "guess").is(403).says("do not match").field("access_key"), string(root))
		try("2001:db8::2", "nobody", "").is(403).says("do not match")
	}
	try("2001:db8::3", root, "guess").is(429)
	try("2001:db8::3", root, root.secret()).is(429).says("Wait a minute")
	try("192.0.2.1", root, root.secret()).is(303)

	s.clock.Advance(time.Minute)
	try("2001:db8::1", stranger, stranger.secret()).is(303)
	try("2001:db8::1", root, "guess").is(403)
	try("2001:db8::1", root, "guess").is(429)
}

func TestSignInLeadsOnlyIntoTheConsole(t *testing.T) {
	s := newSite(t)
	for next, want := range map[string]string{
		"/buckets/site?prefix=a%2F": "/buckets/site?prefix=a%2F",
		"":                          "/", "https://example.com": "/", "//example.com": "/", `/\example.com`: "/", "/\t/example.com": "/",
	} {
		r := newVisitor(t, s.AdminURL()).post("/sign-in?next="+url.QueryEscape(next), "access_key", string(root), "secret_key", root.secret())
		equal(t, "after "+next, r.is(303).header.Get("Location"), want)
	}
}

func TestTheRestOfTheAdminAddressStays(t *testing.T) {
	s := newSite(t)
	v := s.signIn(root)
	v.get("/healthz").is(200).says("ok")
	v.get("/readyz").is(200).says("ok")
	v.get("/metrics").is(200).says("gateway_s3_requests_total")
	v.get("/api/v1/nothing").is(404).says("NoSuchRoute")
	// The cookie is no signature.
	v.get("/api/v1/users").is(403)
	v.get("/nothing").is(404).says("no such page")
}

func TestAPlantedCookieDoesNotLockOut(t *testing.T) {
	s := newSite(t)
	s.put("k", "content")
	address, err := url.Parse(s.AdminURL())
	must(t, err)
	for _, path := range []string{"/buckets", "/buckets/", "/buckets/site", "/buckets/site/object"} {
		v := s.signIn(owner)
		v.client.Jar.SetCookies(address, []*http.Cookie{{Name: "gateway-session-" + address.Port(), Value: "planted", Path: path}})
		v.get(about("object", "k")).is(303)
		v.signIn(owner).get(about("object", "k")).is(200)
	}

	v := newVisitor(t, s.AdminURL(), "Cookie: gateway-session=a; gateway-session=b")
	v.host = "console.example.test"
	expired := strings.Join(v.get("/buckets").is(303).header.Values("Set-Cookie"), "\n")
	equal(t, "expired for the parent domain", strings.Contains(expired, "Path=/buckets; Domain=example.test; Max-Age=0"), true)
}
