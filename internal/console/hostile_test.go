package console_test

import (
	"html"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

const scriptKey = `<script>window.hacked=1</script>`

func TestHostileTextStaysText(t *testing.T) {
	s := newSite(t)
	const attack = `"'><img src=x onerror=alert(1)></textarea></title>` + scriptKey
	key := attack + "/" + attack
	headers := []string{"Content-Type: " + attack, "X-Amz-Meta-Note: " + attack}
	s.put(key, attack)
	s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site"}`).is(200)
	s.put(key, attack+attack, headers...)

	v, escaped := s.signIn(root), url.QueryEscape(attack)
	v.post("/buckets/site/snapshots", "note", attack, "prefix", attack).is(303)
	rule := []string{"name", attack, "prefix", attack, "old_days", "1", "enabled", "on", "horizon", "30"}
	preview := v.post("/buckets/site/lifecycle/rule", rule...)
	v.post("/buckets/site/lifecycle/rule", append(rule, "reviewed", preview.field("reviewed"))...).is(303)
	assignment := v.post("/tiers/assign", "tier", "tier2", "bucket", "site", "prefix", attack)
	v.confirm(assignment).is(303)
	plan := []string{"bucket", "site", "prefix", attack, "format", "3"}
	planned := v.post("/migrations/new", plan...)
	v.post("/migrations/new", append(plan, "reviewed", planned.field("reviewed"))...).is(303)

	pages := []reply{
		preview, assignment, planned, v.post(about("delete", key)), v.post(about("edit", key), "text", attack, "etag", attack),
		v.post("/buckets/site/policy", "text", attack), v.post("/buckets", "name", attack), v.post("/users", "name", attack),
		newVisitor(t, s.AdminURL()).post("/sign-in?next="+escaped, "access_key", attack, "text", attack),
	}
	for _, path := range []string{
		"/buckets/site", "/buckets/site?prefix=" + escaped + "/", "/buckets/site?filter=x" + escaped, "/buckets/site?at=" + escaped,
		about("object", key), about("edit", key), about("share", key), about("diff", key) + "&from=1&to=2", "/buckets/site/activity",
		"/buckets/site/snapshots", "/buckets/site/snapshots/compare?from=1", "/buckets/site/lifecycle", "/buckets/site/lifecycle/rule?id=" + escaped,
		"/tiers", "/migrations", "/migrations/1",
	} {
		pages = append(pages, v.get(path))
	}
	for _, r := range pages {
		if !strings.Contains(html.UnescapeString(r.body), "<img src=x onerror=alert(1)>") {
			t.Errorf("%s does not show the text, so it proves nothing: %d %.300s", r.request, r.status, r.text())
		}
		for _, markup := range []string{"<img src=x", "<script>", `"'>`} {
			if strings.Contains(r.body, markup) {
				t.Errorf("%s has the markup %s", r.request, markup)
			}
		}
	}
}

// Each key is reached only through the links that the pages give.
func TestAwkwardKeysCanBeUsed(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	for key, shown := range map[string]string{
		"..": "..", "a/../b": "b", "/lead": "lead", "two//slashes": "slashes", "50% + ?#&=;": "50% + ?#&=;", " spaces ": " spaces ", "größe ✓": "größe ✓",
		"line\r\nSet-Cookie: x=1": `line\r\nSet-Cookie: x=1`, "nul\x00\x1b[2J": `nul\x00\x1b[2J`, "photo\u202egnp.exe": `photo\u202egnp.exe`, `quote".txt`: `quote".txt`,
	} {
		v.upload("name="+url.QueryEscape(key), "content").is(204)
		page := v.get("/buckets/site")
		for range strings.Count(key, "/") {
			page = v.get(page.find(`<a class="item" href="([^"]*)"`))
		}
		equal(t, "the name shown", strings.Join(page.names(), "|"), shown)
		page = v.get(page.find(`<a class="item" href="([^"]*)"`)).is(200)

		file := v.get(page.find(`id="download" href="([^"]*)"`)).is(200)
		_, parameters, err := mime.ParseMediaType(file.header.Get("Content-Disposition"))
		must(t, err)
		equal(t, "the download", file.body+" as "+parameters["filename"], "content as "+shown)

		link := v.post(page.find(`id="share" href="([^"]*)"`), "life", "1h", "endpoint", s.S3URL()).is(200).find(`id="link" readonly value="([^"]*)"`)
		if strings.Contains(link, "/../") || strings.Contains(link, "/..?") {
			t.Errorf("a browser would shorten %s", link)
		}
		equal(t, "what the link gives", send(t, http.DefaultClient, newRequest(t, "", "GET "+link, "", nil)).is(200).body, "content")

		editor := page.find(`id="edit" href="([^"]*)"`)
		page = v.follow(v.post(editor, "text", "edited", "etag", v.get(editor).field("etag")))
		s.holds(key, "edited")
		v.confirm(v.post(page.find(`action="([^"]*/delete\?[^"]*)"`))).is(303)
		s.call(owner, "GET "+objectPath(key), "").is(404)
	}
}

func TestStoredContentNeverRunsHere(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	for stored, served := range map[string]string{
		"text/html": "application/octet-stream", "image/svg+xml": "application/octet-stream", "text/javascript": "application/octet-stream",
		"image/png, text/html": "application/octet-stream", "image/png": "image/png",
	} {
		s.put("page", scriptKey, "Content-Type: "+stored, "Content-Disposition: inline", "Cache-Control: public", "X-Amz-Meta-Note: x")
		h := v.get(about("download", "page")).is(200).header
		equal(t, "the type of "+stored, h.Get("Content-Type"), served)
		equal(t, "the disposition", h.Get("Content-Disposition"), "attachment; filename=page")
		equal(t, "the policy", h.Get("Content-Security-Policy"), "sandbox; default-src 'none'; frame-ancestors 'none'")
		equal(t, "sniffing", h.Get("X-Content-Type-Options"), "nosniff")
		equal(t, "stored headers", h.Get("Cache-Control")+h.Get("X-Amz-Meta-Note"), "no-store")
	}
}

func TestPagesHaveAStrictPolicy(t *testing.T) {
	s := newSite(t)
	v := s.signIn(root)
	for _, path := range []string{"/", "/sign-in", "/buckets/site", "/buckets/absent", "/nothing", "/static/icon.svg"} {
		h := v.get(path).header
		policy := h.Get("Content-Security-Policy")
		for _, part := range []string{"default-src 'none'", "script-src 'self';", "style-src 'self';", "form-action 'self'", "base-uri 'none'", "frame-ancestors 'none'"} {
			if !strings.Contains(policy, part) || strings.Contains(policy, "unsafe") {
				t.Errorf("the policy of %s is %q, want a safe one with %q", path, policy, part)
			}
		}
		equal(t, "sniffing at "+path, h.Get("X-Content-Type-Options"), "nosniff")
	}
}
