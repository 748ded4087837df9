package console_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/internal/usage"
)

const rulePage, rulesTextPage = "/buckets/site/lifecycle/rule", "/buckets/site/lifecycle/text"

// reviewed sends a form, and then again with the button that its preview offers.
func (v *visitor) reviewed(path string, fields ...string) reply {
	v.t.Helper()
	return v.post(path, append(fields, "reviewed", v.post(path, fields...).is(200).field("reviewed"))...)
}

func (s *site) versionCount() int {
	return strings.Count(s.call(root, "GET /site?versions", "").is(200).body, "<Version>")
}

func (s *site) blobsIn(format layout.Format) int64 {
	var report usage.Report
	must(s.t, json.Unmarshal([]byte(s.call(root, "GET /api/v1/usage", "").is(200).body), &report))
	return report.Formats[format]
}

// agedHistory leaves a version that was replaced 40 days ago, and one replaced just now.
func (s *site) agedHistory() {
	s.put("logs/app", "1")
	s.put("logs/app", "22")
	s.put("keep", "1")
	s.put("keep", "22")
	s.clock.Advance(40 * units.Day)
	s.put("logs/app", "333")
}

func TestARuleIsSavedOnlyAsPreviewed(t *testing.T) {
	s := newSite(t)
	s.agedHistory()
	v := s.signIn(owner)
	form := func(prefix string, more ...string) []string {
		return append([]string{"name", "tidy", "enabled", "on", "prefix", prefix, "old_days", "30", "horizon", "60"}, more...)
	}
	preview := v.post(rulePage, form("logs/")...).says("Destroyed for good1 version (1 B)2 versions (3 B)", "Save and destroy 1 version")
	// The prefix was cleared after the preview.
	v.post(rulePage, form("", "reviewed", preview.field("reviewed"))...).is(200).says("nothing was saved", "Save and destroy 2 versions")
	s.call(owner, "GET /site?lifecycle", "").is(404)

	v.follow(v.reviewed(rulePage, form("logs/")...)).says("Objects under logs/", "Destroy old versions 30 days after they are replaced")
	eventually(t, "the removal", func() bool { return s.versionCount() == 4 })
	equal(t, "the prefix in the form", v.get(rulePage+"?id=tidy").is(200).field("prefix"), "logs/")
	v.post(rulePage, form("")...).is(400).says("taken by an earlier rule")
	v.follow(v.reviewed(rulePage+"?id=tidy", form("other/")...)).says("under other/").omits("logs/")
	v.follow(v.confirm(v.post("/buckets/site/lifecycle/remove?id=tidy"))).says("No rules")
	s.call(owner, "GET /site?lifecycle", "").is(404)
}

func TestARefusedRuleKeepsWhatWasTyped(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	equal(t, "the days", v.post(rulePage, "name", "tidy", "old_days", "1,5").is(400).says("whole number").field("old_days"), "1,5")
	v.post(rulePage, "name", "idle").is(400).says("no action")
	v.post(rulePage, "name", "tidy", "old_keep", "3", "expire_days", "1").is(400).says("after how many days")
	v.post(rulePage, "name", "tidy", "expire_days", "1", "prefix", "bell\a").is(400).says("cannot carry")

	const text = "{\"Rules\": [\n{\"Status\": \"Enabled\", \"Filtre\": {}}]}"
	base := v.get(rulesTextPage).field("base")
	equal(t, "the text", v.post(rulesTextPage, "base", base, "text", typed(text)).is(400).says("Line 2", "Filtre").textArea(), text)
	s.call(owner, "PUT /site?lifecycle", tidyRule).is(200)
	equal(t, "the text", v.post(rulesTextPage, "base", base, "text", tidyRule).is(409).says("Someone changed the rules").textArea(), tidyRule)
}

func TestEditingLosesNothingOfOtherRules(t *testing.T) {
	s := newSite(t)
	const rich = `<Rule><ID>rich</ID><Filter><And><Prefix>a/</Prefix><Tag><Key>k</Key><Value>v</Value></Tag><ObjectSizeGreaterThan>5</ObjectSizeGreaterThan></And></Filter>` +
		`<Status>Enabled</Status><Expiration><Date>2040-01-01T00:00:00Z</Date></Expiration>` +
		`<NoncurrentVersionTransition><NoncurrentDays>3</NoncurrentDays><StorageClass>GLACIER</StorageClass></NoncurrentVersionTransition></Rule>` +
		`<Rule><ID>tagged</ID><Filter><Tag><Key>k</Key><Value>v</Value></Tag></Filter><Status>Disabled</Status><Expiration><Days>9</Days></Expiration></Rule>`
	const minimum = "X-Amz-Transition-Default-Minimum-Object-Size"
	s.call(owner, "PUT /site?lifecycle", "<LifecycleConfiguration>"+rich+"</LifecycleConfiguration>", minimum+": varies_by_storage_class").is(200)
	v := s.signIn(owner)
	// The form would drop the tag, and so expire the whole bucket.
	v.follow(v.get(rulePage + "?id=tagged")).says("more than the form can hold")
	editor := v.follow(v.get(rulePage + "?id=rich"))
	v.reviewed(rulesTextPage, "base", editor.field("base"), "text", typed(editor.textArea())).is(303)
	v.follow(v.reviewed(rulePage, "name", "new", "abort_days", "7")).says("Objects under a/, tagged k=v, larger than 5 B", "Delete objects from 2040-01-01 on")
	equal(t, "the minimum size", s.call(owner, "GET /site?lifecycle", "").says(rich, "<ID>new</ID>").header.Get(minimum), "varies_by_storage_class")
}

func TestTiers(t *testing.T) {
	s := newSite(t)
	s.agedHistory()
	v := s.signIn(root)
	equal(t, "the age", v.post("/tiers", "name", "short", "max_age", "a week").is(400).says("not a duration").field("max_age"), "a week")
	v.follow(v.post("/tiers", "name", "short", "max_versions", "5", "trash", "7d")).says("Keeps 5 versions", "deleted for 7 days")
	equal(t, "the trash in the form", v.get("/tiers?edit=short").field("trash"), "7d")
	v.follow(v.confirm(v.post("/tiers/assign", "tier", "short", "bucket", "site", "prefix", "logs/").says("destroys older ones"))).says("s3://site/logs/")
	v.follow(v.confirm(v.post("/tiers", "name", "short", "max_versions", "1").says("applies to s3://site/logs/"))).omits("7 days")

	question := v.post("/tiers/prune", "prune_bucket", "site").says("2 versions (3 B)", "destroyed for good")
	equal(t, "versions before the prune", s.versionCount(), 5)
	v.confirm(question).is(303)
	eventually(t, "the prune", func() bool { return s.versionCount() == 3 })
	v.follow(v.confirm(v.post(v.get("/tiers").find(`action="(/tiers/unassign[^"]*)"`)))).omits("s3://site/logs/")
}

func TestMigrationControls(t *testing.T) {
	s := newSite(t)
	for i := range 3 {
		s.put(fmt.Sprint("file-", i), "content")
	}
	v := s.signIn(root)
	equal(t, "the rate", v.post("/migrations/new", "format", "3", "rate", "fast").is(400).says("not a size").field("rate"), "fast")
	plan := v.post("/migrations/new", "bucket", "site", "format", "3").says("3 blobs", "to format 3 (encrypted)")
	v.post("/migrations/new", "format", "1", "reviewed", plan.field("reviewed")).is(200).says("nothing was started")
	v.get("/migrations").says("No migrations yet")

	// At this rate an object takes half a minute.
	v.follow(v.reviewed("/migrations/new", "bucket", "site", "format", "3", "rate", "1KiB")).says("running")
	v.get("/").says("Migrations under way")
	v.follow(v.post("/migrations/1/pause")).says("paused")
	v.post("/migrations/1/resume", "rate", "0").is(303)
	eventually(t, "the migration", func() bool { return strings.Contains(v.get("/migrations/1").text(), "completed") })
	s.clock.Advance(3 * time.Hour)
	v.get("/migrations/1").says("3 of 3 blobs migrated", "Time left to roll back 6 days 21 hours")
	v.post("/migrations/1/pause").is(409).says("Migration 1 is completed")

	v.confirm(v.post("/migrations/1/cleanup").says("old copies of 3 blobs", "can no longer be rolled back")).is(303)
	eventually(t, "the cleanup", func() bool { return strings.Contains(v.get("/migrations/1").text(), "the old copies are cleaned up") })
	equal(t, "encrypted blobs", s.blobsIn(layout.Encrypted), 3)

	v.reviewed("/migrations/new", "format", "4", "rate", "1KiB").is(303)
	v.follow(v.confirm(v.post("/migrations/2/cancel"))).says("cancelled")
	v.get("/migrations/3").is(404)
}

func TestUsersAndKeys(t *testing.T) {
	s := newSite(t)
	v := s.signIn(root)
	equal(t, "the address", v.post("/users", "name", "backup", "email", "nowhere").is(400).says("not an email address").field("email"), "nowhere")
	page := v.post("/users", "name", "backup", "first_mode", "no-delete").is(200)
	access, secret := page.find(`id="access"[^>]* value="([^"]*)"`), page.find(`id="secret"[^>]* value="([^"]*)"`)
	backup := newVisitor(t, s.AdminURL())
	backup.post("/sign-in", "access_key", access, "secret_key", secret).is(303)
	v.post("/users/keys", "user", "backup", "mode", "read-only", "source", "nightly").is(200)
	v.get("/users").says(access+"no-delete", "read-onlynightly").omits(secret)

	question := v.post("/users/remove?key=" + access).says("stops working at once")
	backup.get("/buckets").is(200)
	v.confirm(question).is(303)
	backup.isSignedOut()
	v.follow(v.confirm(v.post("/users/remove?user=backup").says("never be used again"))).omits("nightly")
	v.post("/users/remove?user=web-team").is(409).says("still owns bucket site")
}

func TestOverviewTellsDeltasFromCompression(t *testing.T) {
	s := newSite(t)
	noise := string(enginetest.Noise(1, 1<<20))
	s.put("noise", noise)
	s.put("noise", noise[:1<<20-1]+"!")
	s.put("zeros", strings.Repeat("0", 3<<20))
	s.call(owner, "GET /site/absent", "").is(404)
	s.call(root, "POST /api/v1/compact", "").is(200)
	r := s.signIn(root).get("/").is(200).says("Current2 objects4.0 MiB", "Noncurrent1 version1.0 MiB", "Format 2 (compressed)3 blobs1.0 MiB", "5 writes", "1 refused", "Healthy")
	equal(t, "saved by deltas", r.find(`id="saved-deltas">([^<]*)`), "−1024 KiB")
	equal(t, "saved by compression", r.find(`id="saved-compression">([^<]*)`), "−3.0 MiB")
}
