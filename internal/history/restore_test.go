package history_test

import (
	"fmt"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

func TestRestoreVersionRefusals(t *testing.T) {
	r := newRig(t)
	restore := func(v engine.Selector) (history.RestoredVersion, error) {
		return r.service.RestoreVersion(t.Context(), history.VersionRequest{Name: name("k"), Version: v})
	}
	r.put("k", "one", "two")
	refused(restore("2"))(r, "is the current one")
	refused(restore("3"))(r, "does not exist")
	marker := r.Delete(t.Context(), r.bucket, "", engine.Deletion{Key: "k"})[0].Marker
	refused(restore("1"))(r, "undelete it first")
	r.put("k", "three")
	refused(restore(engine.Selector(marker)))(r, "delete marker")
	equal(t, "number", must(restore("1"))(r).Number, 4)
	r.expect(meta.View{}, "k:one")
	r.Must(r.SetVersioning(t.Context(), r.bucket, meta.VersioningSuspended))
	refused(restore("2"))(r, "needs versioning")
}

func (r *rig) restoreAt(prefix meta.Key, at time.Time) history.Restore {
	req := history.RestoreRequest{Path: path(prefix), At: at, DryRun: true}
	plan := must(r.service.StartRestore(r.t.Context(), req))(r)
	req.DryRun = false
	id := must(r.service.StartRestore(r.t.Context(), req))(r).ID
	// All that a restore knows is in the store, so any service can take the next step.
	must(history.New(r.Engine).Jobs()[0].Step(r.t.Context()))(r)
	r.pass(0)
	done := must(r.service.RestoreStatus(r.t.Context(), history.RestoreRef{Bucket: "b", ID: id}))(r)
	equal(r.t, "the keys that the dry run names", len(plan.RestoredKeys)+len(plan.DeletedKeys), int(done.Restored+done.Deleted))
	plan.ID, plan.Done, plan.At, plan.RestoredKeys, plan.DeletedKeys = id, true, done.At, nil, nil
	equal(r.t, "the dry run", fmt.Sprintf("%+v", plan), fmt.Sprintf("%+v", done))
	return done
}

func TestRestoreAPathAndUndoIt(t *testing.T) {
	r := newRig(t)
	for _, key := range []meta.Key{"d/changed", "d/deleted", "d/same", "d/was-deleted", "outside"} {
		r.put(key, "old")
	}
	pruned := r.put("d/pruned", "older", "old")
	r.delete("d/was-deleted")
	then := r.Clock.Now()
	r.pass(time.Hour)
	for _, key := range []meta.Key{"d/changed", "d/born", "d/pruned", "d/was-deleted", "outside"} {
		r.put(key, "new")
	}
	r.delete("d/deleted")
	r.Must(r.Remove(r.bucket, "d/pruned", pruned.ID()))
	before, damaged := r.Clock.Now(), fmt.Sprint(r.contents(meta.View{}))
	r.pass(time.Hour)

	done := r.restoreAt("d/", then)
	equal(t, "outcome", fmt.Sprint(done.Restored, done.Deleted, done.Unchanged, done.PrunedKeys), "2 2 1 [d/pruned]")
	r.expect(meta.View{}, "d/changed:old d/deleted:old d/pruned:new d/same:old outside:new")
	r.expect(meta.ViewAt(then), "d/changed:old d/deleted:old d/same:old outside:old")
	r.restoreAt("", before)
	equal(t, "after the undo", fmt.Sprint(r.contents(meta.View{})), damaged)
}

func TestManyKeys(t *testing.T) {
	r := newRig(t)
	const keys = 300
	each := func(fn func(meta.Key)) {
		for i := range keys {
			fn(meta.Key(fmt.Sprint("k", i)))
		}
	}
	each(func(key meta.Key) { r.put(key, "old") })
	then := r.Clock.Now()
	r.pass(time.Hour)
	each(func(key meta.Key) { r.put(key, "new") })
	equal(t, "restored", r.restoreAt("", then).Restored, keys)
	each(r.delete)
	r.put("live", "")
	all := history.Keys{Name: name(""), Recursive: true}
	equal(t, "undeleted", must(r.service.Undelete(t.Context(), all))(r).Keys, keys)
	for range 1100 {
		r.put("deep", "")
	}
	equal(t, "purged", must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: all}))(r).Versions.Count, 3*keys+1101)
	equal(t, "events", len(must(r.service.Trail(t.Context(), history.Query{Path: path("")}))(r).Events), 0)
	r.Must(r.DeleteBucket(t.Context(), r.bucket))
}

func TestSkipUnchanged(t *testing.T) {
	r := newRig(t)
	must(r.service.Configure(t.Context(), history.Settings{Bucket: "b", SkipUnchanged: true}))(r)
	r.bucket = must(r.Bucket(t.Context(), "b"))(r)
	first := r.put("k", "same")
	equal(t, "id", r.put("k", "same").ID(), first.ID())
	tagged := meta.Attributes{Tags: meta.Tags{{Key: "a"}}}
	must(r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: "k", Owner: enginetest.Owner}, tagged, enginetest.Payload([]byte("same"))))(r)
	r.put("k", "other")
	r.delete("k")
	// A version that has been damaged must not pass for the write that would mend it.
	damaged := r.put("k", "other")
	r.Corrupt(r.BlobOf(damaged).Layout.Segments[0])
	r.put("k", "other")
	equal(t, "trail", r.trail("k"), "create:1 update:2 update:3 delete create:4 update:5")
	r.Must(r.Remove(r.bucket, "k", damaged.ID()))
}

func TestDiff(t *testing.T) {
	r := newRig(t)
	r.put("k", "a\nb\n")
	r.publish("")
	big := string(enginetest.Noise(1, 5<<20))
	r.put("k", "a\nc\n", "\x00", big, big, big[1:]+"x")
	must(r.SetTags(t.Context(), engine.Ref{Bucket: r.bucket, Key: "k"}, meta.Tags{{Key: "a", Value: "b"}}))(r)
	diff := func(from, to engine.Selector) history.Diff {
		return must(r.service.Diff(t.Context(), history.DiffRequest{Name: name("k"), From: from, To: to}))(r)
	}
	equal(t, "text", diff("snap-1", "2").Unified, "--- version 1\n+++ version 2\n@@ -1,2 +1,2 @@\n a\n-b\n+c\n")
	equal(t, "binary", diff("2", "3").Unified, "")
	equal(t, "large and the same", diff("4", "5").SameContent, true)
	last := diff("5", "current")
	equal(t, "large and different", last.SameContent, false)
	equal(t, "metadata", last.Metadata[0].Name+"="+*last.Metadata[0].To, "tag a=b")
}

func TestRestoreTellsGoneFromPruned(t *testing.T) {
	r := newRig(t)
	lost := r.put("lost", "old")
	r.Must(r.Remove(r.bucket, "gone before", r.put("gone before", "").ID()))
	r.put("undeleted", "old")
	r.delete("undeleted")
	then := r.Clock.Now()
	r.pass(time.Hour)
	r.Must(r.Remove(r.bucket, "lost", lost.ID()))
	r.Must(r.Remove(r.bucket, "came and went", r.put("came and went", "").ID()))
	must(r.service.Undelete(t.Context(), history.Keys{Name: name("undeleted")}))(r)
	done := r.restoreAt("", then)
	equal(t, "outcome", fmt.Sprint(done.Deleted, done.Unchanged, done.PrunedKeys), "1 2 [lost]")
	r.expect(meta.View{}, "")
}
