package console_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine/enginetest"
)

func TestBucketsAndTheirSettings(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	equal(t, "the refused name", v.post("/buckets", "name", "Not Valid").is(400).field("name"), "Not Valid")
	v.post("/buckets", "name", "site").is(409).says("already exists")
	v.follow(v.post("/buckets", "name", "drafts", "versioning", "on")).says("The bucket was created", "This bucket is empty")
	s.call(owner, "GET /drafts?versioning", "").says("Enabled")
	v.get("/buckets/drafts").omits("The bucket was created")

	question := v.post("/buckets/drafts/versioning?to=Suspended").says("destroys")
	s.call(owner, "GET /drafts?versioning", "").says("Enabled")
	v.confirm(question).is(303)
	s.call(owner, "GET /drafts?versioning", "").says("Suspended")
	v.confirm(v.post("/buckets/drafts/remove")).is(303)
	s.call(owner, "HEAD /drafts", "").is(404)

	s.put("index.html", "hello")
	v.confirm(v.post("/buckets/site/remove")).is(409).says("still has versions")
	wrong := policy(statement("Allow", "nobody", `"s3:GetObject"`, ""))
	equal(t, "the refused policy", v.post("/buckets/site/policy", "text", wrong).is(400).says("no user nobody").textArea(), wrong)
	v.follow(v.post("/buckets/site/policy", "text", policy(statement("Allow", "*", `"s3:GetObject"`, "")))).says("the bucket is public")
	s.call(stranger, "GET /site/index.html", "").is(200)
}

func TestUploadAndDownload(t *testing.T) {
	s := newSite(t)
	v, large := s.signIn(owner), string(enginetest.Noise(1, 3<<20))
	v.upload("prefix=docs/&name=large", large).is(204)
	v.upload("name=empty", "").is(204)
	s.holds("empty", "")
	equal(t, "the download is whole", v.get(about("download", "docs/large")).is(200).body == large, true)
	equal(t, "a range", v.do("GET "+about("download", "docs/large"), "", "Range: bytes=5-9").is(206).body, large[5:10])
	v.get(about("download", "absent")).is(404).says("does not exist")

	equal(t, "the check", v.get("/buckets/site/upload?name=empty").body, "taken")
	v.upload("name=empty", large).is(412)
	s.holds("empty", "")
	v.upload("name=empty&replace=1", "full").is(204)
	equal(t, "the type", s.holds("empty", "full").header.Get("Content-Type"), "text/plain")
	v.get(about("object", "empty")).says("by web-team from console")
}

func TestAnUploadThatIsCutOffStoresNothing(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	address, err := url.Parse(s.AdminURL())
	must(t, err)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address.Host)
	must(t, err)
	fmt.Fprintf(conn, "PUT /buckets/site/upload?name=cut HTTP/1.1\r\nHost: %s\r\nCookie: %s\r\nX-Csrf-Token: %s\r\nContent-Length: 100\r\n\r\nhalf",
		address.Host, v.client.Jar.Cookies(address)[0], v.token)
	must(t, conn.(*net.TCPConn).CloseWrite())
	_, err = io.ReadAll(conn)
	must(t, err)
	must(t, conn.Close())
	s.call(owner, "GET /site/cut", "").is(404)
	equal(t, "PUTs that reached S3", strings.Contains(v.get("/metrics").body, `gateway_s3_requests_total{operation="PutObject"`), true)
}

func TestAShareLinkExpires(t *testing.T) {
	s := newSite(t)
	old := s.put("index.html", "old", "Content-Type: text/html")
	s.put("index.html", "new")
	v, page := s.signIn(owner), about("share", "index.html")+"&version="+old
	endpoint := v.get(page).field("endpoint")
	equal(t, "the suggested address", endpoint, s.S3URL())
	equal(t, "the refused address", v.post(page, "life", "1h", "endpoint", "javascript:alert(1)").is(400).field("endpoint"), "javascript:alert(1)")
	v.post(page, "life", "8d", "endpoint", endpoint).is(400).says("7 days")

	link := v.post(page, "life", "1h", "endpoint", endpoint).find(`id="link" readonly value="([^"]*)"`)
	open := func() reply { return send(t, http.DefaultClient, newRequest(t, "", "GET "+link, "", nil)) }
	equal(t, "the disposition", open().is(200).says("old").header.Get("Content-Disposition"), "attachment; filename=index.html")
	s.clock.Advance(time.Hour + time.Second)
	open().is(403).says("expired")
}

func TestDeletingSaysWhatItDestroys(t *testing.T) {
	s := newSite(t)
	first := s.put("index.html", "first")
	s.put("index.html", "second")
	v := s.signIn(owner)
	v.follow(v.confirm(v.post(about("delete", "index.html")).says("can be undeleted"))).says("This bucket is empty")
	v.get("/buckets/site?deleted=1").says("index.html deleted", "Undelete")
	v.follow(v.post(about("undelete", "index.html"))).says("The object is back", "Undeleted")
	s.holds("index.html", "second")
	v.follow(v.confirm(v.post(about("delete-version", "index.html")+"&version="+first).says("Version 1, 5 B", "destroyed for good"))).says("Destroyed version 1")
	s.call(owner, "GET /site/index.html?versionId="+first, "").is(404)

	s.call(owner, "PUT /plain", "").is(200)
	s.call(owner, "PUT /plain/only", "only copy").is(200)
	question := v.post("/buckets/plain/delete?key=only").says("its 9 B will be destroyed for good")
	s.call(owner, "PUT /plain/only", "saved meanwhile").is(200)
	v.confirm(question).is(409).says("was not deleted")
	s.call(owner, "GET /plain/only", "").is(200)
}

func TestTimeline(t *testing.T) {
	s := newSite(t)
	first := s.put("index.html", "first", "X-Request-Source: deploy")
	s.put("index.html", "second")
	s.put("index.html.bak", "another key")
	s.call(owner, "PUT /site?lifecycle", tidyRule).is(200)
	v, page := s.signIn(root), about("object", "index.html")
	v.get(page).says("Version 1 5 B 2030-03-04 10:00:01 UTC by web-team from deploy · key web-te…", "Will be destroyed on 2030-04-04 00:00:00 UTC by rule tidy").omits("11 B")

	v.follow(v.post(about("pin", "index.html") + "&version=" + first)).says("Version 1 5 B pinned").omits("Will be destroyed on")
	v.follow(v.confirm(v.post(about("unpin", "index.html") + "&version=" + first).says("destroyed at once"))).says("Will be destroyed on")
	v.follow(v.post(about("archive", "index.html"))).says("Unarchive")
	equal(t, "the class", s.holds("index.html", "second").header.Get("X-Amz-Storage-Class"), "GLACIER")
	v.post(about("unarchive", "index.html")).is(303)
	r := v.follow(v.post(about("restore", "index.html")+"&version="+first)).says("Restored as version 3", "from version 1", "by root from console")
	s.holds("index.html", "first")
	// All of these have the same time.
	equal(t, "the order", strings.Join(r.all(`(?:<b>|<p>)(Version \d|Unarchived|Archived|Changed)`), ", "), "Version 3, Unarchived, Archived, Changed, Changed, Version 2, Version 1")
	v.get(page + "&version=" + first).says("This is version 1")
	v.get(about("object", "absent")).is(404)
}

func TestALongTimelineIsPaged(t *testing.T) {
	s := newSite(t)
	for i := range 60 {
		s.put("log", fmt.Sprint(i))
	}
	v := s.signIn(owner)
	first := v.get(about("object", "log"))
	second := v.get(first.find(`rel="next" href="([^"]*)"`)).omits("Older versions")
	for _, c := range []struct {
		page        reply
		newest, all int
	}{{first, 60, 50}, {second, 10, 10}} {
		equal(t, "the newest version", c.page.find(`id="version-(\d+)"`), fmt.Sprint(c.newest))
		equal(t, "entries", len(c.page.all(`<li (class)`)), c.all)
		equal(t, "authors", strings.Count(c.page.text(), "by web-team"), c.all)
	}
}

func TestSnapshots(t *testing.T) {
	s := newSite(t)
	for _, key := range []string{"same", "changed", "removed"} {
		s.put(key, "before\n")
	}
	v := s.signIn(owner)
	v.follow(v.post("/buckets/site/snapshots", "note", "launch")).says("Snapshot 1 was published", "launch", "by web-team")
	s.put("changed", "after\n", "Content-Type: text/css")
	s.put("added", "new")
	s.call(owner, "DELETE /site/removed", "").is(204)
	v.post("/buckets/site/snapshots").is(303)

	for _, to := range []string{"", "2"} {
		r := v.get("/buckets/site/snapshots/compare?from=1&to="+to).says("addedadded", "changedchanged", "removedremoved").omits("same")
		v.get(r.find(`href="([^"]*/diff[^"]*)"`)).says("−1before+1after", "content-typenonetext/css")
	}
	v.get("/buckets/site/snapshots/compare?from=2").says("No difference")
	v.get("/buckets/site?snapshot=3").is(404).says("no snapshot 3")
	question := v.post("/buckets/site/snapshots/delete?number=1").says("site--snap-1", "destroyed")
	s.call(owner, "GET /site--snap-1/removed", "").is(200)
	v.confirm(question).is(303)
	s.call(owner, "GET /site--snap-1/removed", "").is(404)
}

func TestDestroyingTheNullVersionSparesALaterWrite(t *testing.T) {
	s := newSite(t)
	s.call(owner, "PUT /site?versioning", "<VersioningConfiguration><Status>Suspended</Status></VersioningConfiguration>").is(200)
	v, page := s.signIn(owner), about("delete-version", "k")+"&version=null"
	for _, prepare := range []func(){func() { s.put("k", "asked about") }, func() { s.call(owner, "DELETE /site/k", "").is(204) }} {
		prepare()
		question := v.post(page)
		s.put("k", "saved meanwhile")
		v.confirm(question).is(409).says("was not deleted")
		s.holds("k", "saved meanwhile")

		prepare()
		v.confirm(v.post(page)).is(303)
		s.call(owner, "GET /site?versions", "").is(200).omits("<Key>")
	}
}

func TestPinsAreShownOnlyToTheOwnerAndRoot(t *testing.T) {
	s := newSite(t)
	s.put("k", "content")
	s.call(root, "POST /api/v1/pin", `{"bucket": "site", "key": "k", "version": "1", "pinned": true}`).is(200)
	s.call(owner, "PUT /site?policy", policy(statement("Allow", "billing-app", `"s3:*"`, ""))).is(204)
	for who, want := range map[caller]bool{root: true, owner: true, stranger: false} {
		page := s.signIn(who).get(about("object", "k")).is(200).says("Version 1")
		equal(t, "a pin for "+string(who), strings.Contains(page.text(), "pinned"), want)
	}
}
