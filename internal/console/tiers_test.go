package console_test

import "testing"

func TestATierChangeShowsItsCountsFirst(t *testing.T) {
	s := newSite(t)
	s.agedHistory()
	v := s.signIn(root)
	v.follow(v.post("/tiers", "name", "short", "max_age", "6mo")).says("noncurrent for 180 days")
	v.follow(v.confirm(v.post("/tiers/assign", "tier", "short", "bucket", "site").says("0 versions (0 B) and 0 delete markers", "3 versions (4 B) will be destroyed as they age")))
	v.post("/tiers", "name", "short", "max_age", "6m").says("noncurrent for 6 minutes", "2 versions (2 B) and 0 delete markers will be destroyed for good at once", "“keep”, “logs/app”")
	equal(t, "versions after the question", s.versionCount(), 5)

	v.post("/tiers/remove?name=short").is(409).says("in use")
	v.follow(v.confirm(v.post("/tiers/unassign?bucket=site")))
	v.follow(v.confirm(v.post(v.get("/tiers").find(`action="(/tiers/remove[^"]*)"`)))).omits("180 days")
}

func TestThePreviewOfANewRuleIsNotEmpty(t *testing.T) {
	s := newSite(t)
	s.put("logs/app", "1")
	v := s.signIn(owner)
	preview := func(prefix, horizon string) reply {
		return v.post(rulePage, "name", "tidy", "enabled", "on", "prefix", prefix, "expire_days", "30", "horizon", horizon).is(200)
	}
	preview("logs/", "30").says("Marked as deleted0 objects (0 B)1 object (1 B)").omits("After that")
	preview("logs/", "7").says("After that", "1 object (1 B) marked as deleted")
	preview("logs/*", "30").says("matches nothing", "no wildcards")
}
