package history_test

import (
	"fmt"
	"testing"
	"time"

	"s3gateway/internal/history"
	"s3gateway/internal/impact"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func named(loss impact.Loss) (all []string) {
	for _, a := range loss.Actions {
		all = append(all, fmt.Sprint(a.Action, ":", a.Key))
	}
	return all
}

func (r *rig) countVersions(key meta.Key) int {
	return len(must(r.cleaners.Explain(r.t.Context(), name(key)))(r).Versions)
}

func TestARestoreCountsWhatTheTierRemoves(t *testing.T) {
	r := newRig(t)
	r.put("long", "then")
	r.put("pinned", "then")
	must(r.cleaners.Pin(t.Context(), lifecycle.Pin{Name: name("pinned"), Version: "1", Pinned: true}))(r)
	then := r.Clock.Now()
	r.pass(time.Hour)
	// More than one write removes.
	for i := range 140 {
		r.put("long", fmt.Sprint(i))
	}
	r.put("pinned", "later")
	r.put("born", "later")
	must(r.cleaners.Assign(t.Context(), lifecycle.Assignment{Tier: "free", Path: path("")}))(r)
	plan := must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(""), At: then, DryRun: true}))(r)
	done := r.finishRestore(must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(""), At: then}))(r).ID)
	for _, report := range []impact.Report{plan.Impact, done.Impact} {
		equal(t, "removed at once", report.AtOnce.Removed.Count, 142)
		equal(t, "removed from the trash", fmt.Sprint(named(report.Later)), "[remove:born]")
	}
	equal(t, "versions left", fmt.Sprint(r.countVersions("long"), r.countVersions("pinned")), "1 2")

	must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("long")}}))(r)
	equal(t, "names after a purge", len(r.finishRestore(done.ID).Impact.AtOnce.Actions), 0)
}

func TestARestoreCountsWhatLeavesAFolder(t *testing.T) {
	r := newRig(t)
	r.put("d/z", "then")
	r.put("d/m", "then")
	r.put("d/a", "then")
	then := r.Clock.Now()
	r.pass(time.Hour)
	r.delete("d/a")
	r.useTier(lifecycle.TierChange{Name: "two", MaxPerFolder: new(int64(2))}, "")
	r.pass(0)
	plan := must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(""), At: then, DryRun: true}))(r)
	done := r.finishRestore(must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(""), At: then}))(r).ID)
	for _, result := range []history.Restore{plan, done} {
		equal(t, "the outcome", fmt.Sprint(result.Restored, named(result.Impact.AtOnce)), "2 [mark-deleted:d/z mark-deleted:d/m]")
	}
	r.expect(meta.View{}, "d/a:then d/z:then")
}

func TestAnUnpinCountsWhatLeavesAFolder(t *testing.T) {
	r := newRig(t)
	r.put("d/old", "content")
	pinned := r.put("d/new", "content")
	must(r.cleaners.Pin(t.Context(), lifecycle.Pin{Name: name("d/new"), Version: "1", Pinned: true}))(r)
	r.useTier(lifecycle.TierChange{Name: "one", MaxPerFolder: new(int64(1))}, "")
	r.pass(0)
	plan := must(r.cleaners.PlanUnpin(t.Context(), name("d/new"), pinned.ID()))(r)
	equal(t, "the plan", fmt.Sprint(named(plan.AtOnce)), "[mark-deleted:d/old]")
	must(r.cleaners.Pin(t.Context(), lifecycle.Pin{Name: name("d/new"), Version: "1"}))(r)
	r.pass(0)
	r.expect(meta.View{}, "d/new:content")
}

func TestARestoreOfAnArchivedKeyIsNotRepeated(t *testing.T) {
	r := newRig(t)
	r.put("k", "then")
	r.publish("")
	r.put("k", "later")
	must(r.service.Archive(t.Context(), history.ArchiveRequest{Name: name("k"), Archived: true}))(r)
	for _, want := range []int64{1, 0} {
		id := must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(""), Snapshot: 1}))(r).ID
		equal(t, "restored", r.finishRestore(id).Restored, want)
		r.pass(time.Hour)
	}
}
