package console_test

import (
	"testing"
	"time"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/server"
)

func TestASignInServesOnEveryGatewayOfAStore(t *testing.T) {
	database := pgtest.Start(t)
	first := newSite(t, func(c *server.Config) { c.Index = database.NewDatabase() })
	second := &site{t: t, clock: first.clock, config: first.config}
	second.start()
	defer second.stop()

	// Behind a load balancer the browser sees one address.
	v := newVisitor(t, first.AdminURL())
	v.host = "console.example"
	v.signIn(owner).base = second.AdminURL()
	v.upload("name=notes", "text").is(204)
	first.holds("notes", "text")

	database.Crash()
	first.clock.Advance(time.Second)
	equal(t, "cookies that are set", v.get("/buckets").is(503).says("not available").header.Get("Set-Cookie"), "")
	database.Up()
	eventually(t, "the recovery", func() bool { return v.get("/buckets").status == 200 })

	eventually(t, "the revocation", func() bool {
		return first.call(root, "POST /api/v1/users/remove", `{"access_key": "`+string(owner)+`"}`).status == 200
	})
	first.clock.Advance(time.Second)
	v.isSignedOut()
}
