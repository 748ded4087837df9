package importtest

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestDatesAsSourcesWriteThem(t *testing.T) {
	locked := func(key, mode, until string) entry {
		return entry{key: key, id: "1", content: "x", headers: map[string]string{
			"X-Amz-Object-Lock-Mode": mode, "X-Amz-Object-Lock-Retain-Until-Date": until, "Last-Modified": "2020-01-01 00:00:00",
		}}
	}
	source := &script{entries: []entry{
		locked("asked", "", ""), locked("bad", "COMPLIANCE", "soon"), locked("bad-alone", "", "soon"),
		locked("http", "COMPLIANCE", "Thu, 01 Jan 2150 01:00:00 CET"), locked("offset", "COMPLIANCE", "2150-01-01T02:00:00+0200"),
	}}
	r := newRig(t, source)
	listing := rewriting(source, func(_ url.Values, listing string) string {
		return strings.ReplaceAll(listing, "2020-01-01T00:00:00Z", "2020-01-01 02:00:00+0200")
	})
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		switch query := req.URL.Query(); {
		case query.Has("object-lock"):
			fmt.Fprint(w, "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled></ObjectLockConfiguration>")
		case query.Has("retention") && strings.HasSuffix(req.URL.Path, "/asked"):
			fmt.Fprint(w, "<Retention><Mode>COMPLIANCE</Mode><RetainUntilDate>21500101T000000Z</RetainUntilDate></Retention>")
		case query.Has("retention"), query.Has("legal-hold"):
			refuse(w, http.StatusNotFound, "NoSuchObjectLockConfiguration")
		default:
			return listing(w, req)
		}
		return true
	})
	equal(t, "failures", reasons(r.run()), "bad-alone:unsupported bad:unsupported")
	for _, key := range []string{"asked", "http", "offset"} {
		header := r.do("HEAD /photos/"+key, "").header
		mentions(t, header.Get("X-Amz-Object-Lock-Retain-Until-Date"), "2150-01-01T00:00:00")
		equal(t, "time", header.Get("Last-Modified"), epoch(0).Format(http.TimeFormat))
	}
}
