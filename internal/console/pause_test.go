package console_test

import (
	"testing"

	"s3gateway/internal/units"
)

func TestOverviewSaysWhyNothingIsRemoved(t *testing.T) {
	s := newSite(t)
	s.put("log", "expires in a day")
	s.call(owner, "PUT /site?lifecycle", "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/>"+
		"<Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>").is(200)
	s.call(root, "POST /api/v1/backup", `{"dir": "/backup"}`).is(200)
	s.signIn(root).get("/").is(200).omits("lifecycle run")
	s.stop()
	s.clock.Advance(3 * units.Day)
	s.config.Engine.Dir = "/backup"
	s.start()

	s.signIn(root).get("/").is(200).says("This is a backup")
	s.put("new", "makes it a store")
	s.signIn(root).get("/").is(200).says("restored from a backup", "gateway lifecycle run")
	s.holds("log", "expires in a day")
	s.call(root, "POST /api/v1/lifecycle/run", "").is(200)
	s.signIn(root).get("/").is(200).omits("lifecycle run")
	s.call(root, "GET /site/log", "").is(404)
}
