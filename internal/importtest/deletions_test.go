package importtest

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

func (r *rig) mirror(dryRun bool) migration.MirroredDeletions {
	r.t.Helper()
	result, err := r.service.MirrorDeletions(r.t.Context(), 1, migration.MirrorRequest{Credentials: credentials(), DryRun: dryRun})
	r.Must(err)
	return result
}

func entryKeys(entries []migration.DeletedEntry) string {
	var keys []string
	for _, e := range entries {
		keys = append(keys, string(e.Key))
	}
	return strings.Join(keys, " ")
}

func TestDeletionsAreMirrored(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/null", "1")
	source.setVersioning("Enabled")
	gone := []string{at("null", "null"), at("old", source.do("PUT /photos/old", "22").version())}
	for _, key := range []string{"old", "rolled-back", "undeleted"} {
		source.do("PUT /photos/"+key, "stays")
	}
	gone = append(gone, at("rolled-back", source.do("PUT /photos/rolled-back", "333").version()), at("undeleted", source.do("DELETE /photos/undeleted", "").version()))
	r.run()
	for _, path := range gone {
		source.do("DELETE "+path, "")
	}
	status := r.run()
	equal(t, "deleted at the source", status.LastPass.Gone, 4)
	mine := r.do("PUT /photos/mine", "written here").version()
	before := r.ids()

	plan := r.mirror(true)
	equal(t, "plan", fmt.Sprint(plan.Imported, plan.Versions, plan.Markers, plan.Kept, " ", entryKeys(plan.Removed)), "7 {3 6} 1 0 null old rolled-back undeleted")
	equal(t, "listing after the dry run", r.ids(), before)
	equal(t, "result", fmt.Sprint(r.mirror(false)), fmt.Sprint(plan))
	equal(t, "written here", r.do("GET /photos/mine", "").body, "written here")
	r.do("DELETE "+at("mine", mine), "")
	expectSame(t, source.client, r.client)
	equal(t, "still offered", r.status(status.ID).LastPass.Gone+r.run().LastPass.Gone, 0)
	equal(t, "removed again", len(r.mirror(false).Removed), 0)
}

func TestMirroringLeavesWhatIsHeldAndBringsNothingBack(t *testing.T) {
	source := &script{entries: []entry{
		{key: "free", id: "1", content: "x"},
		{key: "held", id: "3", second: 3}, {key: "held", id: "2", content: "x", second: 2}, {key: "held", id: "1", content: "x", second: 1},
		{key: "pinned", id: "1", content: "x"}, {key: "published", id: "1", content: "x"}, {key: "replaced", id: "1", content: "x"}, {key: "retained", id: "1", content: "x"},
	}}
	r := newRig(t, source)
	r.do("PUT /photos", "", lockedBucket)
	r.run()
	r.do("PUT "+at("held", "1")+"&legal-hold", holdOn)
	r.retain("/photos/retained", "GOVERNANCE 2150")
	_, err := lifecycle.New(lifecycle.Options{Engine: r.Engine}).Pin(t.Context(), lifecycle.Pin{Name: engine.Name{Bucket: "photos", Key: "pinned"}, Version: "1", Pinned: true})
	must(t, err)
	_, err = history.New(r.Engine).Publish(t.Context(), history.PublishRequest{Path: engine.Path{Bucket: "photos", Prefix: "published"}})
	must(t, err)
	source.entries = []entry{{key: "replaced", id: "2", content: "not imported yet"}}

	plan := r.mirror(true)
	equal(t, "kept", entryKeys(plan.Obstacles), "held held pinned published replaced retained")
	equal(t, "result", fmt.Sprint(r.mirror(false)), fmt.Sprint(plan))
	equal(t, "listing", r.ids(), "held:3! held:1 pinned:1 published:1 replaced:1 retained:1")
}

func TestMirroringNeedsTheSourcesWordOnEachVersion(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/empty", "")
	source.setVersioning("Enabled")
	source.do("PUT /photos/k", "x")
	source.do("DELETE /photos/k", "")
	r.run()
	listsNothing := rewriting(source.handler, func(url.Values, string) string { return "<ListVersionsResult/>" })
	for name, answer := range map[string]interceptor{
		"it has them": func(http.ResponseWriter, *http.Request) bool { return false },
		"denied": func(w http.ResponseWriter, _ *http.Request) bool {
			return refuse(w, http.StatusForbidden, "AccessDenied")
		},
		"a proxy": func(w http.ResponseWriter, req *http.Request) bool { http.NotFound(w, req); return true },
	} {
		r.intercept(func(w http.ResponseWriter, req *http.Request) bool { return listsNothing(w, req) || answer(w, req) })
		equal(t, "kept when "+name, r.mirror(false).Kept, 3)
	}
	r.intercept(refusing(http.StatusNotFound, "NoSuchBucket", "versions"))
	_, err := r.service.MirrorDeletions(t.Context(), 1, migration.MirrorRequest{Credentials: credentials()})
	expectRefusal(t, err, refusal.Conflict, "NoSuchBucket")
	expectSame(t, source.client, r.client)
}

func TestMirroringOverManyPagesStopsAtWhatWasAgreed(t *testing.T) {
	source := keys(600)
	source.pageSize = 70
	all := source.entries
	r := newRig(t, source)
	r.run()
	source.entries = nil
	for i, e := range all {
		if i%100 != 55 {
			source.entries = append(source.entries, e)
		}
	}
	_, err := r.service.MirrorDeletions(t.Context(), 1, migration.MirrorRequest{Credentials: credentials(), AtMost: new(int64(0))})
	expectRefusal(t, err, refusal.Conflict, "agreed")
	result := r.mirror(false)
	equal(t, "removed", fmt.Sprint(result.Imported, " ", entryKeys(result.Removed)), "600 k0055 k0155 k0255 k0355 k0455 k0555")
	equal(t, "listing", r.ids(), source.ids())

	source.entries = all
	equal(t, "copied again once the source has them back", r.run().LastPass.Copied, 6)
}

func TestDeletionsOfASourceThatRefusesTheNullID(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/gone", "x")
	source.do("PUT /photos/stays", "x")
	r.intercept(refusing(http.StatusBadRequest, "InvalidArgument", "versionId"))
	r.run()
	source.do("DELETE /photos/gone", "")
	r.mirror(false)
	equal(t, "listing", r.ids(), "stays:null")
}

func TestPlansWriteNothing(t *testing.T) {
	source := keys(3)
	r := newRig(t, source)
	r.run()
	source.entries = append(source.entries[1:], entry{key: "large", id: "1", content: strings.Repeat("x", 2<<20)})
	var writes atomic.Int64
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			writes.Add(1)
		}
		return nil
	})
	for _, r.request.Bucket = range []meta.BucketName{"photos", "absent"} {
		_, err := r.service.PlanImport(t.Context(), r.request)
		must(t, err)
	}
	equal(t, "would remove", r.mirror(true).Versions.Count, 1)
	equal(t, "writes to the disk", writes.Load(), 0)
	r.mirror(false)
	equal(t, "a real run writes", writes.Load() > 0, true)
}
