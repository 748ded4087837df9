package importtest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// refusing answers each request that has one of the parameters with an error.
func refusing(status int, code string, parameters ...string) interceptor {
	return func(w http.ResponseWriter, req *http.Request) bool {
		for _, name := range parameters {
			if req.URL.Query().Has(name) {
				return refuse(w, status, code)
			}
		}
		return false
	}
}

// expectRefused requires that neither a plan nor an import is made.
func (r *rig) expectRefused(words string) {
	r.t.Helper()
	_, err := r.service.PlanImport(r.t.Context(), r.request)
	expectRefusal(r.t, err, refusal.Conflict, words)
	_, err = r.service.StartImport(r.t.Context(), r.request)
	expectRefusal(r.t, err, refusal.Conflict, words)
}

func TestAnotherEndpointMustBeCalledTheSameServer(t *testing.T) {
	r := newRig(t, &script{entries: []entry{{key: "k", id: "null", content: "first"}}})
	r.run()
	other := httptest.NewServer(&script{entries: []entry{{key: "k", id: "null", content: "other"}}})
	defer other.Close()
	r.request.Source.Endpoint = other.URL
	r.expectRefused("--same-server")
	must(t, r.settle())
	equal(t, "after the refusal", r.do("GET /photos/k", "").body, "first")
	r.request.SameServer = true
	r.run()
	equal(t, "from the same server", r.do("GET /photos/k", "").body, "other")
}

func TestKindOfListingCannotChange(t *testing.T) {
	unlisted := refusing(http.StatusNotImplemented, "NotImplemented", "versions")
	for words, hooks := range map[string][2]interceptor{"no longer lists": {nil, unlisted}, "now lists": {unlisted, nil}} {
		source, r := fromGateway(t)
		source.do("PUT /photos/k", "null")
		source.setVersioning("Enabled")
		source.do("PUT /photos/k", "versioned")
		r.intercept(hooks[0])
		r.run()
		before := r.ids()
		r.intercept(hooks[1])
		r.expectRefused(words)
		must(t, r.settle())
		equal(t, "listing", r.ids(), before)
	}
}

func TestTagCountIsTrustedOnlyWhereItIsSent(t *testing.T) {
	for name, c := range map[string]struct {
		headers map[string]string
		counts  bool
		asked   int64
	}{
		"never counts": {nil, false, 5}, "counts": {nil, true, 3},
		"MinIO": {map[string]string{"Server": "MinIO"}, true, 2},
	} {
		t.Run(name, func(t *testing.T) {
			source := keys(5)
			source.pageSize = 1
			r := newRig(t, source)
			var asked atomic.Int64
			r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
				tagged := strings.HasSuffix(req.URL.Path, "k0002")
				for name, value := range c.headers {
					w.Header().Set(name, value)
				}
				if tagged && c.counts {
					w.Header().Set("X-Amz-Tagging-Count", "1")
				}
				if !req.URL.Query().Has("tagging") || !req.URL.Query().Has("versionId") {
					return false
				}
				asked.Add(1)
				fmt.Fprintf(w, "<Tagging><TagSet>%s</TagSet></Tagging>", map[bool]string{true: "<Tag><Key>a</Key><Value>b</Value></Tag>"}[tagged])
				return true
			})
			r.run()
			equal(t, "tag", r.do("GET /photos/k0002?tagging", "").element("Value"), "b")
			equal(t, "requests for tags", asked.Load(), c.asked)
		})
	}
}

func TestUntaggedGatewayIsAskedForTagsOnce(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/a", "x")
	r.request.Follow = new(true)
	id := r.start()
	r.persist(id, 1)
	source.do("PUT /photos/b", "x")
	r.intercept(refusing(http.StatusForbidden, "AccessDenied", "tagging"))
	equal(t, "copied without asking again", r.persist(id, 1).Versions.Count, 2)
}

func TestHiddenObjectLockIsAcceptedOnlyKnowingly(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	source.do("PUT /photos/k", "x")
	r.intercept(refusing(http.StatusForbidden, "AccessDenied", "object-lock"))
	r.expectRefused("--allow-unknown-locks")
	r.request.AllowUnknownLocks = true
	status := r.run()
	equal(t, "copied", status.Versions.Count, 1)
	mentions(t, strings.Join(status.Notices, "\n"), "Object Lock could not be taken over")
}

func TestLocksAreCheckedOnceTheSourceHasShownThem(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	source.do("PUT /photos/k", "x")
	r.start()
	r.intercept(refusing(http.StatusForbidden, "AccessDenied", "object-lock", "retention"))
	r.request.AllowUnknownLocks = true
	equal(t, "failures once resumed", reasons(r.run()), "k:denied")
	equal(t, "failures of the next import", reasons(r.run()), "k:denied")
}

func TestOneKeyThatIsRedirectedOrMissignedBlocksNothing(t *testing.T) {
	for code, answer := range map[string]int{"SignatureDoesNotMatch": http.StatusForbidden, "TemporaryRedirect": http.StatusTemporaryRedirect} {
		r := newRig(t, keys(3))
		r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
			return strings.HasSuffix(req.URL.Path, "k0001") && refuse(w, answer, code)
		})
		status := r.persist(r.start(), 10)
		equal(t, code, fmt.Sprint(status.State, " ", reasons(status), " ", r.ids()), "completed k0001:unreadable k0000:1 k0002:1")

		id := r.start()
		_, err := r.step()
		must(t, err)
		r.intercept(refusing(answer, code, "versions", "versionId"))
		status = r.persist(id, 10)
		equal(t, code+" for the listing too", fmt.Sprint(status.State, status.Failed), "interrupted0")
	}
}

func TestStopKeepsTheErrorAndTheUnfinishedPassesFailures(t *testing.T) {
	source := keys(1)
	source.pageSize = 1
	r := newRig(t, source)
	r.request.Follow = new(true)
	r.intercept(refusing(http.StatusForbidden, "InvalidObjectState", "versionId"))
	id := r.start()
	r.persist(id, 1)
	source.entries = keys(3).entries[1:]
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		if strings.HasSuffix(req.URL.Path, "k0002") {
			return refuse(w, http.StatusServiceUnavailable, "SlowDown")
		}
		return isDownload(req) && refuse(w, http.StatusForbidden, "AccessDenied")
	})
	r.persist(id, 1)
	status, err := r.service.StopImport(t.Context(), id)
	must(t, err)
	equal(t, "state", status.State, meta.ImportStopped)
	mentions(t, status.Error, "SlowDown")
	equal(t, "failures", reasons(status), "k0000:archived k0001:denied")
	rest, err := r.service.ImportFailures(t.Context(), id, 1)
	must(t, err)
	mentions(t, fmt.Sprint(rest.Failures), "[{2 k0001 1 denied in the unfinished pass 2")
}

func TestUncertainOrderHasANotice(t *testing.T) {
	history := []entry{{key: "k", id: "3", content: "x", second: 3}, {key: "k", id: "2", second: 2}, {key: "k", id: "1", content: "x", second: 1}}
	for name, c := range map[string]struct {
		source *script
		want   bool
	}{
		"in order":             {&script{entries: history}, false},
		"in order, two runs":   {&script{entries: history[:2]}, false},
		"apart within one key": {&script{entries: history, apart: true}, true},
		"apart":                {&script{entries: append([]entry{{key: "a", id: "1"}}, history...), apart: true}, true},
	} {
		r := newRig(t, c.source)
		plan, err := r.service.PlanImport(t.Context(), r.request)
		must(t, err)
		for _, notices := range [][]string{plan.Notices, r.run().Notices} {
			equal(t, name, strings.Contains(strings.Join(notices, "\n"), "apart from versions"), c.want)
		}
	}
}

func TestPinnedNullVersionIsNotReplaced(t *testing.T) {
	source := &script{entries: []entry{{key: "k", id: "null", content: "pinned"}}}
	r := newRig(t, source)
	r.run()
	_, err := lifecycle.New(lifecycle.Options{Engine: r.Engine}).Pin(t.Context(), lifecycle.Pin{Name: engine.Name{Bucket: "photos", Key: "k"}, Version: "null", Pinned: true})
	must(t, err)
	for _, next := range []string{"another version", ""} {
		source.entries[0].content = next
		equal(t, "failures", reasons(r.run()), "k:conflict")
		equal(t, "content", r.do("GET /photos/k", "").body, "pinned")
	}
}
