package importtest

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/refusal"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

func TestDryRunCountsAndChangesNothing(t *testing.T) {
	source := &script{pageSize: 2, entries: []entry{
		{key: "a", id: "3"}, {key: "a", id: "2", content: "22"}, {key: "a", id: "1", content: "1", class: "GLACIER"}, {key: "b", id: "1", content: "4444"},
	}}
	r := newRig(t, source)
	plan, err := r.service.PlanImport(t.Context(), r.request)
	must(t, err)
	equal(t, "plan", fmt.Sprint(plan.Creates, plan.Keys, plan.Versions, plan.Markers, plan.Archived, plan.Present), "true 2 {3 7} 1 {1 1} 0")
	all, err := r.service.Imports(t.Context())
	must(t, err)
	equal(t, "imports, downloads and bucket", fmt.Sprint(len(all), r.downloads.Load(), r.try("HEAD /photos", "").status), "0 0 404")

	equal(t, "copied", r.run().Versions, plan.Versions)
	source.entries = append(source.entries, entry{key: "c", id: "1", content: "new"})
	plan, err = r.service.PlanImport(t.Context(), r.request)
	must(t, err)
	equal(t, "second plan", fmt.Sprint(plan.Creates, plan.Versions, plan.Markers, plan.Present), "false {1 3} 0 4")
}

func TestFollowAndCutOver(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/k", "null")
	r.request.Follow = new(true)
	id := r.start()
	must(t, r.settle())
	expectSame(t, source.client, r.client)

	source.do("PUT /photos/k", "null, replaced within the same millisecond")
	source.setVersioning("Enabled")
	source.do("PUT /photos/k", "versioned")
	must(t, r.settle())
	equal(t, "passes before the interval is over", r.status(id).LastPass.Number, 1)
	r.Clock.Advance(migration.DefaultImportInterval)
	must(t, r.settle())
	expectSame(t, source.client, r.client)
	equal(t, "versioning", r.do("GET /photos?versioning", "").element("Status"), "Enabled")

	// The last write comes when a pass is already past its key.
	r.Clock.Advance(migration.DefaultImportInterval)
	_, err := r.step()
	must(t, err)
	source.do("DELETE /photos/k", "")
	r.request.Follow = nil
	status := r.run()
	equal(t, "the import that ended", status.ID, id)
	expectSame(t, source.client, r.client)
	equal(t, "downloads", r.downloads.Load(), 3)
}

func TestChangesAtBothEnds(t *testing.T) {
	source, r := fromGateway(t)
	source.setVersioning("Enabled")
	versions := make(map[string]string)
	for _, key := range []string{"both", "deleted-here", "marked-here", "removed-there"} {
		versions[key] = source.do("PUT /photos/"+key, "imported").version()
	}
	r.run()
	source.do("DELETE "+at("removed-there", versions["removed-there"]), "")
	source.do("PUT /photos/both", strings.Repeat("there", 1<<20))
	source.do("PUT /photos/marked-here", "there")
	mine := r.do("PUT /photos/both", "here").version()
	r.do("DELETE /photos/marked-here", "")
	r.do("DELETE "+at("deleted-here", versions["deleted-here"]), "")
	before := r.ids()

	status := r.run()
	equal(t, "listing", r.ids(), before)
	equal(t, "failures", reasons(status), "both:conflict marked-here:conflict")
	equal(t, "deleted at the source", status.LastPass.Gone, 1)
	equal(t, "downloads, without the large conflict", r.downloads.Load(), 5)

	r.do("DELETE "+at("both", mine), "")
	equal(t, "failures once the write here is withdrawn", reasons(r.run()), "marked-here:conflict")
	equal(t, "size", len(r.do("GET /photos/both", "").body), 5<<20)
}

func TestNullVersionThatIsNotTheImportsOwnIsNeverReplaced(t *testing.T) {
	source := &script{entries: []entry{{key: "mine", id: "null", content: "theirs"}, {key: "published", id: "null", content: "first"}}}
	r := newRig(t, source)
	r.do("PUT /photos", "")
	r.do("PUT /photos/mine", "the only copy")
	r.run()
	_, err := history.New(r.Engine).Publish(t.Context(), history.PublishRequest{Path: engine.Path{Bucket: "photos"}})
	must(t, err)
	source.entries[1].content = "second"
	equal(t, "failures", reasons(r.run()), "mine:conflict published:conflict")
	equal(t, "content", r.do("GET /photos/mine", "").body+", "+r.do("GET /photos--snap-1/published", "").body, "the only copy, first")

	r.request.Source.Bucket = "other"
	r.intercept(func(_ http.ResponseWriter, req *http.Request) bool {
		req.URL.Path = strings.Replace(req.URL.Path, "other", "photos", 1)
		return false
	})
	_, err = r.service.StartImport(t.Context(), r.request)
	expectRefusal(t, err, refusal.Conflict, "a bucket of its own")
}

// Whichever versions are unreadable at first, a later run leaves the same history.
func TestMissingVersionsTakeTheirPlacesLater(t *testing.T) {
	source := &script{entries: []entry{
		{key: "k", id: "4", content: "4", second: 40}, {key: "k", id: "gone", second: 35}, {key: "k", id: "null", content: "3", second: 30},
		{key: "k", id: "2", content: "2", second: 20}, {key: "k", id: "1", content: "1", second: 10},
	}}
	ids := []string{"1", "2", "null", "4"}
	for missing := 1; missing < 1<<len(ids); missing++ {
		t.Run(fmt.Sprintf("%04b", missing), func(t *testing.T) {
			r := newRig(t, source)
			// The oldest of them becomes readable last.
			for left := missing; ; left &= -left {
				r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
					for i, id := range ids {
						if left&(1<<i) != 0 && req.URL.Query().Get("versionId") == id {
							return refuse(w, http.StatusForbidden, "InvalidObjectState")
						}
					}
					return false
				})
				r.run()
				for i := range ids {
					want := fmt.Sprint(i + 1)
					if left&(1<<i) != 0 {
						want = "404"
					}
					equal(t, fmt.Sprintf("version %d in its time, without %04b", i+1, left), r.shown("k", epoch(10*i+12)), want)
				}
				if left&(left-1) == 0 {
					break
				}
			}
			r.intercept(nil)
			equal(t, "failed", r.run().Failed, 0)
			equal(t, "listing", r.ids(), source.ids())
			for i, id := range ids {
				equal(t, "number of "+id, r.do("GET "+at("k", id), "").header.Get("X-Gateway-Version-Number"), fmt.Sprint(i+1))
				equal(t, "time view of "+id, r.shown("k", epoch(10*i+12)), fmt.Sprint(i+1))
			}
			equal(t, "time view of the marker", r.shown("k", epoch(36)), "404")
		})
	}
}

func TestVersionThatAppearsBelowCopiedOnesIsReported(t *testing.T) {
	source := &script{pageSize: 1, entries: []entry{{key: "k", id: "new", content: "current"}}}
	r := newRig(t, source)
	r.run()
	source.entries = append(source.entries, entry{key: "k", id: "old", content: "replicated late"})
	equal(t, "failures", reasons(r.run()), "k:conflict")
	equal(t, "listing", r.ids(), "k:new")
}

func TestTiersWaitUntilTheImportEnds(t *testing.T) {
	r := newRig(t, &script{entries: []entry{{key: "k", id: "3", content: "x", second: 3}, {key: "k", id: "2", content: "x", second: 2}, {key: "k", id: "1", content: "x"}}})
	cleaners := lifecycle.New(lifecycle.Options{Engine: r.Engine, Log: r.Options.Log})
	_, err := cleaners.SetTier(t.Context(), lifecycle.TierChange{Name: "short", MaxVersions: new(int64(1)), MaxAge: new(units.Duration(time.Hour))})
	must(t, err)
	_, err = cleaners.Assign(t.Context(), lifecycle.Assignment{Tier: "short", User: "root"})
	must(t, err)
	r.request.Follow = new(true)
	id := r.start()
	must(t, r.settle())
	must(t, enginetest.RunJobs(t.Context(), cleaners.Jobs()...))
	equal(t, "while it follows", r.ids(), "k:3 k:2 k:1")

	_, err = r.service.StopImport(t.Context(), id)
	must(t, err)
	must(t, enginetest.RunJobs(t.Context(), cleaners.Jobs()...))
	equal(t, "after its end", r.ids(), "k:3")
	r.request.Follow = nil
	equal(t, "brought back", r.run().LastPass.Copied, 0)
}

func TestDeletedDestinationEndsItsImportAndLeavesNothing(t *testing.T) {
	r := newRig(t, &script{pageSize: 2, entries: []entry{{key: "a", id: "1", content: "x"}, {key: "b", id: "1", content: "x"}, {key: "c", id: "1", content: "x"}}})
	id := r.start()
	for range 3 {
		_, err := r.step()
		must(t, err)
	}
	r.do("DELETE "+at("a", "1"), "")
	r.do("DELETE /photos", "")
	status := r.persist(id, 1)
	equal(t, "state", fmt.Sprint(status.State, ": ", status.Error), "stopped: the destination has been deleted")
	_, err := r.service.ResumeImport(t.Context(), id, r.request.ImportOptions)
	expectRefusal(t, err, refusal.Conflict, "start another")
	equal(t, "copied into a new bucket of that name", r.run().Versions.Count, 3)
}

func TestPurgeTakesKeysOutOfAnImportsRecords(t *testing.T) {
	source := &script{pageSize: 3, entries: []entry{
		{key: "private/denied", id: "1", content: "x"}, {key: "private/listed", id: "1", content: "x"}, {key: "private/z", id: "1", content: "x"},
		{key: "private/zz", id: "1", content: "x"}, {key: "public", id: "1", content: "x"}, {key: "public2", id: "1", content: "x"},
	}}
	r := newRig(t, source)
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		return strings.HasSuffix(req.URL.Path, "denied") && refuse(w, http.StatusForbidden, "AccessDenied")
	})
	id := r.start()
	for range 3 {
		_, err := r.step()
		must(t, err)
	}
	source.entries = source.entries[4:]
	_, err := history.New(r.Engine).Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: engine.Name{Bucket: "photos", Key: "private/"}, Recursive: true}})
	must(t, err)
	status := r.status(id)
	must(t, r.Index().View(t.Context(), func(index meta.Reader) error {
		m, _, err := index.Import(id)
		must(t, err)
		pending, err := index.Pending(&m, 10)
		if records := fmt.Sprint(m, pending, status); strings.Contains(records, "private") {
			t.Errorf("a purged key is still in %s", records)
		}
		return err
	}))
	must(t, r.settle())
	equal(t, "listing", r.ids(), source.ids())
}
