package console_test

import (
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/server"
)

// newSource returns another server with 53 versions that can be imported, and one that cannot.
func newSource(t *testing.T) *site {
	// An import signs its requests by the real clock.
	s := newSite(t, func(c *server.Config) { c.Engine.Now = time.Now })
	for i := range 53 {
		s.put("log", fmt.Sprintf("%02d", i))
	}
	key := []byte(strings.Repeat("k", 32))
	digest := md5.Sum(key)
	const customer = "X-Amz-Server-Side-Encryption-Customer-"
	s.put(scriptKey, "sealed", customer+"Algorithm: AES256", customer+"Key: "+base64.StdEncoding.EncodeToString(key), customer+"Key-Md5: "+base64.StdEncoding.EncodeToString(digest[:]))
	s.call(owner, "PUT /site?lifecycle", tidyRule).is(200)
	return s
}

func (s *site) importForm(more ...string) []string {
	return append([]string{"endpoint", s.S3URL(), "source", "site", "bucket", "moved", "source_access", string(owner), "source_secret", owner.secret()}, more...)
}

func TestImport(t *testing.T) {
	s, source := newSite(t), newSource(t)
	v := s.signIn(root)
	keepsTheKeyHidden := func(r reply) []string {
		t.Helper()
		if strings.Contains(r.body, string(owner)) {
			t.Errorf("%s shows the source's key", r.request)
		}
		return source.importForm("source_access", "", "source_secret", "", "kept_key", r.field("kept_key"), "follow", "on")
	}
	refused := v.post("/imports/new", source.importForm("source", "absent")...).is(409).says("Cannot read s3://absent")
	equal(t, "the source as typed", refused.field("source"), "absent")
	form := keepsTheKeyHidden(refused)
	s.signIn(root).post("/imports/new", form...).is(400).says("access key and secret key are needed")

	plan := v.post("/imports/new", source.importForm("follow", "on")...).is(200).says("54 versions", "would be created")
	s.call(root, "HEAD /moved", "").is(404)
	v.post("/imports/new", append(keepsTheKeyHidden(plan), "reviewed", plan.field("reviewed"))...).is(303)
	eventually(t, "the first pass", func() bool { return strings.Contains(v.get("/imports/1").text(), "Pass 1: 54 of 54") })
	page := v.get("/imports/1").says("following", "Copied53 versions", scriptKey, "sse-c", "<ID>tidy</ID>")
	equal(t, "the source's key name as markup", strings.Contains(page.body, scriptKey), false)
	v.get("/imports/1?after=1").is(200).omits("sse-c")
	v.get("/").says("Imports under way", "1 not copied")

	// These versions are older than the events that made them.
	first := v.get("/buckets/moved/object?key=log")
	second := v.get(first.find(`rel="next" href="([^"]*)"`))
	for want, page := range map[int]reply{50: first, 3: second} {
		equal(t, "entries", len(page.all(`<li (class)`)), want)
		equal(t, "entries with their source", strings.Count(page.text(), "from import"), want)
	}

	v.follow(v.confirm(v.post("/imports/1/stop").says("destroy imported versions"))).says("stopped")
	source.put("log", "the last write")
	keepsTheKeyHidden(v.post("/imports/1/resume", "source_access", string(owner), "source_secret", "wrong").is(409))
	v.post("/imports/1/resume", source.importForm()...).is(303)
	eventually(t, "the cut-over", func() bool { return strings.Contains(v.get("/imports").text(), "completed") })
	s.call(root, "GET /moved/log", "").says("the last write")
	v.follow(v.post("/imports/new", source.importForm("uncounted", "1")...)).says("Import 2")
}
