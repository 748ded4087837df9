package migration_test

import (
	"bytes"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

func TestRollbackCopiesNothingAndUndoesNoWrite(t *testing.T) {
	r := newRig(t)
	stays, goes := r.put("k", large), r.put("other", 10)
	original := r.BlobOf(stays).Layout
	id := r.migrate(toFormat(3))
	r.remove("other", goes)
	r.put("k", 20)
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileWrite && strings.HasSuffix(op.Path, ".pack") {
			t.Errorf("the rollback wrote to %s", op.Path)
		}
		return nil
	})
	status := r.rollBack(id)
	equal(t, "state", status.State, meta.MigrationRolledBack)
	equal(t, "rolled back", status.RolledBack, 1)
	equal(t, "kept", status.Kept, meta.Amount{})
	equal(t, "layout", cmp.Diff(original, r.BlobOf(stays).Layout), "")
	equal(t, "versions", len(r.visible()), 2)
	r.expectAllContent()
}

func TestRollbackOfOneObjectSticksWhileTheMigrationRuns(t *testing.T) {
	r := newRig(t)
	old, current, other := r.put("k", 10), r.put("k", 10), r.put("k2", large)
	id := r.start(toFormat(3))
	r.duringCopy(func() { r.put("late", 10) })
	r.Must(r.copyStep())
	equal(t, "state", r.status(id).State, meta.MigrationRunning)
	req := migration.RollbackRequest{Object: &engine.Name{Bucket: "b", Key: "k"}}
	plan, err := r.service.Rollback(t.Context(), id, req)
	r.Must(err)
	r.run()
	equal(t, "restored", plan.Restore.Count, 2)
	equal(t, "formats", [3]layout.Format{r.formatOf(old), r.formatOf(current), r.formatOf(other)}, [3]layout.Format{1, 1, 3})
	_, err = r.service.Rollback(t.Context(), id, req)
	expectRefusal(t, err, refusal.Conflict, "keeps nothing of s3://b/k")
}

func TestRollbackStopsARunningMigration(t *testing.T) {
	r := newRig(t)
	v := r.put("k", large)
	id := r.start(toFormat(2))
	r.duringCopy(func() {
		_, err := r.service.Rollback(t.Context(), id, migration.RollbackRequest{})
		r.Must(err)
	})
	r.run()
	equal(t, "state", r.status(id).State, meta.MigrationRolledBack)
	equal(t, "format", r.formatOf(v), 1)
}

func TestOverlappingMigrationsUnwindNewestFirst(t *testing.T) {
	r := newRig(t)
	v := r.put("k", 1000)
	first, second := r.migrate(toFormat(2)), r.migrate(toFormat(3))
	if status := r.rollBack(first); status.Failed.Rollback != 1 || !strings.Contains(status.Failures[0].Reason, "migration 2 has rewritten it since") {
		t.Errorf("failures: %+v", status.Failures)
	}
	equal(t, "format", r.formatOf(v), 3)
	r.rollBack(second)
	equal(t, "format", r.formatOf(v), 2)
	equal(t, "failures", r.rollBack(first).Failed, migration.Failed{})
	equal(t, "format", r.formatOf(v), 1)

	// Once the later one is cleaned up, the earlier one goes all the way back.
	first, second = r.migrate(toFormat(2)), r.migrate(toFormat(3))
	r.cleanNow(second)
	_, err := r.service.Rollback(t.Context(), second, migration.RollbackRequest{})
	expectRefusal(t, err, refusal.Conflict, "has been cleaned up")
	r.rollBack(first)
	equal(t, "format", r.formatOf(v), 1)
	r.expectAllContent()
}

func TestRollbackKeepsTheNewCopyIfTheOldIsDamaged(t *testing.T) {
	r := newRig(t)
	v := r.put("k", 1000)
	old := r.BlobOf(v).Layout.Segments[0]
	id := r.migrate(toFormat(2))
	r.Corrupt(old)
	equal(t, "failures", r.rollBack(id).Failed, migration.Failed{Rollback: 1})
	r.expectAllContent()
	found, err := r.Check(t.Context(), engine.CheckOptions{ReadData: true})
	if err != nil || len(found.Problems) != 1 || !strings.Contains(found.Problems[0].Detail, "keeps for rollback") {
		t.Errorf("the check found %v, %v", found.Problems, err)
	}
	equal(t, "failures after cleanup", r.cleanNow(id).Failed, migration.Failed{})
}

func TestGracePeriodRunsFromEachSwap(t *testing.T) {
	r := newRig(t)
	r.put("early", large)
	id := r.start(toFormat(2))
	r.duringCopy(func() { r.put("a late one", 10) })
	r.Must(r.copyStep())
	swapped := r.Clock.Now()
	r.Clock.Advance(time.Hour)
	r.run()
	equal(t, "rollback until", r.status(id).RollbackUntil, swapped.Add(grace))

	for _, step := range []struct {
		wait time.Duration
		kept int64
	}{{grace - time.Hour - time.Millisecond, 2}, {time.Millisecond, 1}, {time.Hour, 0}} {
		r.Clock.Advance(step.wait)
		r.run()
		equal(t, "kept", r.status(id).Kept.Count, step.kept)
	}
	versions, err := r.service.Versions(t.Context(), engine.Name{Bucket: "b", Key: "early"})
	r.Must(err)
	if v := versions[1]; v.State != meta.Cleaned || v.Format != 1 || v.ToFormat != 2 || !v.Time.Equal(swapped) || !v.EndedAt.Equal(swapped.Add(grace)) {
		t.Errorf("the record is %+v", v)
	}
}

func TestCleanupByHand(t *testing.T) {
	r := newRig(t)
	r.attach(false)
	r.put("k", 10)
	due := r.migrate(toFormat(2))
	r.Clock.Advance(grace)
	recent := r.migrate(toFormat(3))
	equal(t, "kept without automatic cleanup", r.Usage().MigrationVersions, 2)
	for _, dryRun := range []bool{true, false} {
		equal(t, "kept before", r.Usage().MigrationVersions, 2)
		plan, err := r.service.Cleanup(t.Context(), migration.CleanupRequest{DryRun: dryRun})
		r.Must(err)
		r.run()
		equal(t, "to free and waiting", [2]int64{plan.Free.Count, plan.Waiting.Count}, [2]int64{1, 1})
	}
	equal(t, "kept", [2]int64{r.status(due).Kept.Count, r.status(recent).Kept.Count}, [2]int64{0, 1})
}

func TestCleanerKeepsTheOldCopyIfTheNewIsDamaged(t *testing.T) {
	for _, automatic := range []bool{true, false} {
		r := newRig(t)
		bad := r.put("bad", 1000)
		r.put("good", 1000)
		id := r.migrate(toFormat(3))
		r.Corrupt(r.BlobOf(bad).Layout.Segments[0])
		if automatic {
			r.Clock.Advance(grace)
			if err := enginetest.RunJobs(t.Context(), r.service.Jobs()...); err == nil {
				t.Error("the cleaner reported no failure")
			}
		} else {
			r.cleanNow(id)
		}
		status := r.status(id)
		if status.Kept.Count != 1 || status.Cleaned != 1 || status.Failed.Cleanup != 1 || status.Failures[0].Key != "bad" {
			t.Errorf("automatic %v: %+v", automatic, status)
		}
		r.rollBack(id)
		r.expectAllContent()
	}
}

func TestRollbackOvertakesTheCleaner(t *testing.T) {
	r := newRig(t)
	v := r.put("k", large)
	id := r.migrate(toFormat(2))
	r.Clock.Advance(grace)
	var asked atomic.Bool
	r.OnIO(func(op errorfs.Op) (err error) {
		if op.Kind == errorfs.OpFileReadAt && strings.HasSuffix(op.Path, ".pack") && !asked.Swap(true) {
			_, err = r.service.Rollback(t.Context(), id, migration.RollbackRequest{})
		}
		return err
	})
	r.run()
	equal(t, "format", r.formatOf(v), 1)
}

func TestCleanupLeavesNoByteOfTheOldLayouts(t *testing.T) {
	r := newRig(t)
	for _, size := range []int{100, 5000, large, 100} {
		r.put("k", size)
	}
	plaintext := func() (packs int) {
		for _, path := range r.PackFiles() {
			content, err := durable.ReadFile(r.Disk, path)
			if r.Must(err); bytes.Contains(content, []byte("plaintext")) {
				packs++
			}
		}
		return packs
	}
	id := r.migrate(toFormat(3))
	equal(t, "packs with plaintext in the grace period", plaintext(), 2)
	status := r.cleanNow(id)
	equal(t, "packs with plaintext after it", plaintext(), 0)
	equal(t, "stored bytes", r.Usage().StoredBytes, status.StoredAfter)
}

func TestCleanupNoticesThatTheNewPackIsGone(t *testing.T) {
	r := newRig(t)
	v := r.put("k", large)
	id := r.migrate(toFormat(3))
	for _, path := range r.PackFiles() {
		if strings.Contains(path, r.BlobOf(v).Layout.Segments[0].Pack.ID.String()) {
			r.Must(r.Disk.Remove(path))
		}
	}
	equal(t, "failures", r.cleanNow(id).Failed, migration.Failed{Cleanup: 1})
	r.rollBack(id)
	r.expectAllContent()
}

func TestCleanerLeavesWhatARollbackCouldNotReach(t *testing.T) {
	r := newRig(t)
	v := r.put("k", 1000)
	first, second := r.migrate(toFormat(2)), r.migrate(toFormat(3))
	equal(t, "state", r.rollBack(first).State, meta.MigrationPartlyRolledBack)
	r.rollBack(second)
	r.Clock.Advance(2 * grace)
	r.run()
	equal(t, "state", r.rollBack(first).State, meta.MigrationRolledBack)
	equal(t, "format", r.formatOf(v), 1)
}

func TestRekeyLeavesNothingUnderTheOldKey(t *testing.T) {
	r := newRig(t)
	r.Options.Format = layout.Encrypted
	r.Restart()
	r.attach(true)
	old := r.BlobOf(r.put("k", 100)).Layout.Segments[0].Key
	_, err := r.RotateMasterKey(t.Context())
	r.Must(err)
	r.put("newer", 100)
	r.cleanNow(r.migrate(migration.Request{Goal: migration.Goal{Rekey: true}, Rate: new(int64(0))}))
	for _, path := range r.PackFiles() {
		if content, err := durable.ReadFile(r.Disk, path); err != nil || bytes.Contains(content, []byte(old.Box)) {
			t.Errorf("%s still has the old data key (%v)", path, err)
		}
	}
}
