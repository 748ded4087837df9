package importtest

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

const holdOn, holdOff = "<LegalHold><Status>ON</Status></LegalHold>", "<LegalHold><Status>OFF</Status></LegalHold>"

func tagging(value string) string {
	return "<Tagging><TagSet><Tag><Key>k</Key><Value>" + value + "</Value></Tag></TagSet></Tagging>"
}

// retain sets a retention that is written as "MODE YEAR", or none.
func (c client) retain(path, retention string) {
	c.t.Helper()
	body := "<Retention/>"
	if mode, year, found := strings.Cut(retention, " "); found {
		body = "<Retention><Mode>" + mode + "</Mode><RetainUntilDate>" + year + "-01-01T00:00:00Z</RetainUntilDate></Retention>"
	}
	c.do("PUT "+path+"?retention", body, "X-Amz-Bypass-Governance-Retention: true")
}

func TestLastPassBringsLocksAndTagsUpToDate(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	old := source.do("PUT /photos/held", "old").version()
	for _, key := range []string{"held", "retained", "retagged", "untagged", "unchanged"} {
		source.do("PUT /photos/"+key, "x", "X-Amz-Tagging: k=first")
	}
	r.request.Follow = new(true)
	id := r.start()
	r.persist(id, 1)
	source.do("PUT "+at("held", old)+"&legal-hold", holdOn)
	source.retain("/photos/retained", "COMPLIANCE 2150")
	source.do("PUT /photos/retagged?tagging", tagging("second"))
	source.do("DELETE /photos/untagged?tagging", "")
	mentions(t, strings.Join(r.persist(id, 1).Notices, "\n"), "end with one that does not follow")

	r.request.Follow = nil
	status := r.run()
	equal(t, "notices", strings.Join(status.Notices, "\n"), "")
	equal(t, "last pass", status.LastPass, meta.ImportPass{Number: 3, Listed: 6, Present: 6, Updated: 4})
	expectSame(t, source.client, r.client)
	equal(t, "DELETE of the held version", r.try("DELETE "+at("held", old), "").status, http.StatusForbidden)
	equal(t, "downloads", r.downloads.Load(), 6)
	equal(t, "updated by another run", r.run().LastPass.Updated, 0)
	trail, err := history.New(r.Engine).Trail(t.Context(), history.Query{Path: engine.Path{Bucket: "photos"}, Source: "import", Action: meta.MetadataChanged, Limit: 100})
	must(t, err)
	equal(t, "events", len(trail.Events), 4)
}

func TestRefreshNeverLoosensALock(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	cases := map[string]struct{ here, source, want string }{
		"extended":           {"GOVERNANCE 2140", "GOVERNANCE 2150", "GOVERNANCE 2150"},
		"stricter":           {"GOVERNANCE 2140", "COMPLIANCE 2140", "COMPLIANCE 2140"},
		"shortened":          {"GOVERNANCE 2150", "GOVERNANCE 2140", "GOVERNANCE 2150"},
		"lifted":             {"GOVERNANCE 2150", "", "GOVERNANCE 2150"},
		"laxer":              {"COMPLIANCE 2150", "GOVERNANCE 2150", "COMPLIANCE 2150"},
		"x-laxer-longer":     {"COMPLIANCE 2140", "GOVERNANCE 2150", "COMPLIANCE 2140"},
		"x-stricter-shorter": {"GOVERNANCE 2150", "COMPLIANCE 2140", "GOVERNANCE 2150"},
	}
	for key := range cases {
		source.do("PUT /photos/"+key, "x", "X-Amz-Object-Lock-Legal-Hold: ON")
	}
	r.run()
	for key, c := range cases {
		r.retain("/photos/"+key, c.here)
		source.retain("/photos/"+key, c.source)
		source.do("PUT /photos/"+key+"?legal-hold", holdOff)
	}
	status := r.run()
	equal(t, "failures", reasons(status), "x-laxer-longer:conflict x-stricter-shorter:conflict")
	mentions(t, strings.Join(status.Notices, "\n"), "never loosens a lock")
	for key, c := range cases {
		h := r.do("HEAD /photos/"+key, "").header
		equal(t, key, fmt.Sprintf("%s %.4s %s", h.Get("X-Amz-Object-Lock-Mode"), h.Get("X-Amz-Object-Lock-Retain-Until-Date"), h.Get("X-Amz-Object-Lock-Legal-Hold")), c.want+" ON")
	}
}

func TestRefreshKeepsTagsThatWereSetHere(t *testing.T) {
	source, r := fromGateway(t)
	for _, key := range []string{"both", "here", "there"} {
		source.do("PUT /photos/"+key, "x", "X-Amz-Tagging: k=first")
	}
	r.run()
	for _, key := range []string{"both", "here"} {
		r.do("PUT /photos/"+key+"?tagging", tagging("draft"))
		r.do("PUT /photos/"+key+"?tagging", tagging("mine"))
	}
	for _, value := range []string{"second", "third"} {
		source.do("PUT /photos/both?tagging", tagging(value))
		source.do("PUT /photos/there?tagging", tagging(value))
		equal(t, "failures", reasons(r.run()), "both:conflict")
		for key, want := range map[string]string{"both": "mine", "here": "mine", "there": value} {
			equal(t, key, r.do("GET /photos/"+key+"?tagging", "").element("Value"), want)
		}
	}
}

func TestRefreshReportsWhatItCouldNotSee(t *testing.T) {
	for _, hidden := range []string{"tagging", "retention"} {
		source, r := fromGateway(t, lockedBucket)
		source.do("PUT /photos/k", "x", "X-Amz-Tagging: k=first")
		removed := source.do("PUT /photos/removed-here", "x").version()
		r.run()
		r.do("DELETE "+at("removed-here", removed), "")
		source.do("PUT /photos/k?legal-hold", holdOn)
		r.intercept(refusing(http.StatusForbidden, "AccessDenied", hidden))
		status := r.run()
		equal(t, hidden, reasons(status), "k:denied")
		equal(t, "pass", status.LastPass, meta.ImportPass{Number: 1, Listed: 2, Present: 1, Failed: 1, Updated: 1, NotUpdated: 1})
		equal(t, "the hold, which could be seen", r.do("GET /photos/k?legal-hold", "").element("Status"), "ON")
		equal(t, "tag", r.do("GET /photos/k?tagging", "").element("Value"), "first")
	}
}

func TestRefreshWaitsOutAnOutage(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/k", "x")
	r.run()
	source.do("PUT /photos/k?tagging", tagging("new"))
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		return req.URL.Path == "/photos/k" && refuse(w, http.StatusServiceUnavailable, "SlowDown")
	})
	id := r.start()
	equal(t, "state", r.persist(id, 8).State, meta.ImportRunning)
	r.intercept(nil)
	equal(t, "updated", r.persist(id, 1).LastPass.Updated, 1)
}

func TestObjectLockThatIsEnabledAfterTheFirstPass(t *testing.T) {
	source, r := fromGateway(t)
	source.setVersioning("Enabled")
	source.do("PUT /photos/k", "x")
	const enabled = "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>"
	for _, rule := range []string{"", "<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>9</Days></DefaultRetention></Rule>"} {
		r.run()
		source.do("PUT /photos?object-lock", enabled+rule+"</ObjectLockConfiguration>")
		source.do("PUT /photos/k?legal-hold", holdOn)
		equal(t, "failed", r.run().Failed, 0)
		expectSame(t, source.client, r.client)
		equal(t, "setting", r.do("GET /photos?object-lock", "").body, source.do("GET /photos?object-lock", "").body)
	}
}
