package history_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

// deny gives the bucket a policy that denies an action to everyone.
func (r *rig) deny(action, keys string) {
	text := fmt.Sprintf(`{"Version": "2012-10-17", "Statement": [{"Effect": "Deny", "Principal": "*", "Action": %q, "Resource": "arn:aws:s3:::b/%s"}]}`, action, keys)
	document := must(access.ParsePolicy("b", text))(r)
	r.Must(engine.ChangeSetting(r.t.Context(), r.Engine, r.bucket, meta.AccessSetting, func(s *access.Settings) error {
		s.Policy = document
		return nil
	}))
}

func (r *rig) finishRestore(id meta.Seq) history.Restore {
	r.pass(0)
	return must(r.service.RestoreStatus(r.t.Context(), history.RestoreRef{Bucket: "b", ID: id}))(r)
}

func TestARestoreJobObeysAPolicyThatCameLater(t *testing.T) {
	r := newRig(t)
	r.put("open", "old")
	r.put("private/x", "old")
	r.publish("")
	r.put("open", "new")
	r.put("private/x", "new")
	r.put("private/later", "new")
	ctx := access.WithCaller(t.Context(), &access.Caller{User: enginetest.Owner})
	id := must(r.service.StartRestore(ctx, history.RestoreRequest{Path: path(""), Snapshot: 1}))(r).ID
	r.deny("s3:*", "private/*")
	r.attach()
	done := r.finishRestore(id)
	equal(t, "restored and denied", fmt.Sprint(done.Restored, done.Denied, done.Failure != ""), "1 2 true")
	r.expect(meta.View{}, "open:old private/later:new private/x:new")
}

func TestRestoreToASnapshotKeepsToItsPrefix(t *testing.T) {
	r := newRig(t)
	r.put("d/changed", "old")
	r.put("d/deleted", "old")
	r.put("outside", "old")
	r.publish("d/")
	// No time passes, so only the snapshot can tell these from what came before.
	r.put("d/changed", "new")
	r.put("d/born", "new")
	r.put("outside", "new")
	r.delete("d/deleted")
	start := func(prefix meta.Key, dryRun bool) (history.Restore, error) {
		return r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(prefix), Snapshot: engine.LatestSnapshot, DryRun: dryRun})
	}
	refused(start("outside", false))(r, "has nothing of this path")
	plan := must(start("", true))(r)
	equal(t, "the plan", fmt.Sprint(plan.Prefix, plan.Snapshot, plan.RestoredKeys, plan.DeletedKeys), "d/1 [d/changed d/deleted] [d/born]")
	r.finishRestore(must(start("", false))(r).ID)
	r.expect(meta.View{}, "d/changed:old d/deleted:old outside:new")

	r.put("d/changed", "newer")
	id := must(start("", false))(r).ID
	must(r.service.DeleteSnapshot(t.Context(), history.DeleteRequest{Path: path(""), Number: 1}))(r)
	equal(t, "without its snapshot", r.finishRestore(id).Failure, engine.ErrNoSuchSnapshot.Error())
	r.expect(meta.View{}, "d/changed:newer d/deleted:old outside:new")
}

func TestDryRunsAndRefusalsWriteNothing(t *testing.T) {
	r := newRig(t)
	r.put("k", "one")
	r.put("gone", "content")
	then := r.Clock.Now()
	r.publish("")
	r.pass(time.Hour)
	r.put("k", "two")
	r.delete("gone")
	var syncs atomic.Int64
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData || op.Kind == errorfs.OpFileSync {
			syncs.Add(1)
		}
		return nil
	})
	ctx, all := access.WithCaller(t.Context(), &access.Caller{User: enginetest.Owner}), history.Keys{Name: name(""), Recursive: true}

	plan := must(r.service.StartRestore(ctx, history.RestoreRequest{Path: path(""), At: then, DryRun: true}))(r)
	equal(t, "keys to restore", fmt.Sprint(plan.RestoredKeys), "[gone k]")
	equal(t, "keys to undelete", fmt.Sprint(must(r.service.PlanUndelete(ctx, all))(r).UndeletedKeys), "[gone]")
	equal(t, "version to restore", must(r.service.RestoreVersion(ctx, history.VersionRequest{Name: name("k"), Version: "snap-1", DryRun: true}))(r).Number, 1)
	equal(t, "class", must(r.service.Archive(ctx, history.ArchiveRequest{Name: name("k"), Archived: true, DryRun: true}))(r).Class, meta.Glacier)
	equal(t, "syncs by dry runs", syncs.Load(), 0)

	r.deny("s3:*", "*")
	equal(t, "a write is seen to sync", syncs.Swap(0) > 0, true)
	refused(r.service.StartRestore(ctx, history.RestoreRequest{Path: path(""), At: then}))(r, "denies")
	refused(r.service.Undelete(ctx, all))(r, "denies")
	refused(r.service.RestoreVersion(ctx, history.VersionRequest{Name: name("k"), Version: "1"}))(r, "denies")
	refused(r.service.Archive(ctx, history.ArchiveRequest{Name: name("k"), Archived: true}))(r, "denies")
	refused(r.service.DeleteSnapshot(ctx, history.DeleteRequest{Path: path(""), Number: 1}))(r, "denies")
	equal(t, "syncs by refusals", syncs.Load(), 0)
	r.expect(meta.View{}, "k:two")
}
