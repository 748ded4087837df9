package faults

import (
	"bytes"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/zeebo/xxh3"

	"s3gateway/internal/checksum"
	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

// files returns a digest of each file under a directory.
func (w *world) files(dir string) map[string]uint64 {
	w.t.Helper()
	all := make(map[string]uint64)
	names, err := w.Disk.List(dir)
	w.Must(err)
	for _, name := range names {
		path := w.Disk.PathJoin(dir, name)
		info, err := w.Disk.Stat(path)
		w.Must(err)
		if info.IsDir() {
			maps.Copy(all, w.files(path))
			continue
		}
		content, err := durable.ReadFile(w.Disk, path)
		w.Must(err)
		all[path] = xxh3.Hash(content)
	}
	return all
}

func (w *world) expectFiles(dir string, want map[string]uint64) {
	w.t.Helper()
	if got := w.files(dir); !maps.Equal(got, want) {
		w.t.Errorf("%s has changed:\n%v\nwas\n%v", dir, got, want)
	}
}

// runAllJobs includes the automatic cleanup of migrations.
func (w *world) runAllJobs() {
	w.t.Helper()
	migrations := migration.New(migration.Options{Engine: w.Engine, Grace: w.MigrationGrace(), AutoCleanup: true, Log: w.Options.Log})
	w.Must(run(nil, slices.Concat(w.Jobs(), w.cleaners().Jobs(), w.Leased("migration", migrations.Jobs()), w.Leased("history", w.history().Jobs()))...))
}

func (w *world) backUp() {
	w.t.Helper()
	w.Must(errOf(w.Backup(w.t.Context(), engine.BackupOptions{Dir: "backup"})))
}

func (w *world) expectPause(want engine.Pause) {
	w.t.Helper()
	if status, err := w.cleaners().Status(w.t.Context(), engine.Path{}); err != nil || status.Paused != want {
		w.t.Errorf("the pause is %q (%v), want %q", status.Paused, err, want)
	}
}

// backUpWithAnExpiry leaves a backup in which the first version expires a few days later.
func (w *world) backUpWithAnExpiry() {
	w.t.Helper()
	w.Must(w.rule(`"NoncurrentVersionExpiration": {"NoncurrentDays": 45}`))
	w.runAllJobs()
	w.backUp()
	w.Clock.Advance(10 * units.Day)
}

func (w *world) hasFirstVersion() bool {
	_, _, err := w.ReadAll(engine.Ref{Bucket: w.versioned, Key: "key", Version: w.first.ID()})
	return err == nil
}

func (w *world) purge(key meta.Key) error {
	return errOf(w.history().Purge(w.t.Context(), history.PurgeRequest{Keys: history.Keys{Name: engine.Name{Bucket: "plain", Key: key}}}))
}

func TestOnlyAChangeTurnsABackupIntoAStore(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	var log bytes.Buffer
	w.Options.Log = slog.New(slog.NewTextHandler(&log, nil))
	tags := meta.Tags{{Key: "team", Value: "web"}}
	w.Must(w.SetBucketTags(ctx, w.versioned, tags))
	w.backUpWithAnExpiry()
	w.Must(w.reopen("backup"))
	rules, err := w.cleaners().Rules(ctx, "versioned")
	w.Must(errors.Join(err, w.SetRules(ctx, w.versioned, rules), w.SetBucketTags(ctx, w.versioned, tags)))

	wrongDigest := enginetest.Payload(large())
	wrongDigest.Verify = func(*checksum.Reader) error { return errors.New("bad digest") }
	for name, refused := range map[string]error{
		"an upload with a wrong digest": errOf(w.Put(ctx, engine.Destination{Bucket: w.plain, Key: "new"}, meta.Attributes{}, wrongDigest)),
		"tags for a missing key":        errOf(w.SetTags(ctx, engine.Ref{Bucket: w.plain, Key: "none"}, nil)),
		"deleting a full bucket":        w.DeleteBucket(ctx, w.plain),
	} {
		if refused == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	w.Must(errors.Join(
		w.Remove(w.plain, "none", ""), w.SetBucketTags(ctx, w.plain, nil), w.SetRules(ctx, w.plain, nil),
		w.SetVersioning(ctx, w.versioned, meta.VersioningEnabled), errOf(w.Check(ctx, engine.CheckOptions{ReadData: true})),
		errOf(w.cleaners().Audit(ctx)), errOf(w.Compact(ctx)), w.purge("none"),
		engine.ChangeSetting(ctx, w.Engine, w.plain, meta.CORSSetting, func(*[]string) error { return nil }),
	))
	w.runAllJobs()
	w.expectPause(engine.PausedBackup)
	if !engine.IsBackupDir(w.Disk, "backup") || strings.Contains(log.String(), "into a store") {
		t.Fatalf("it is no longer a backup:\n%s", &log)
	}

	w.Write(w.plain, "new", []byte("content"))
	for range 2 {
		w.runAllJobs()
		w.expectPause(engine.PausedRestored)
		if engine.IsBackupDir(w.Disk, "backup") || !w.hasFirstVersion() {
			t.Fatal("a write should make it a store, which removes nothing yet")
		}
		w.Restart()
	}
	if strings.Count(log.String(), "turned this backup into a store") != 1 || strings.Count(log.String(), "gateway lifecycle run") != 2 {
		t.Errorf("the log has\n%s", &log)
	}

	// A command for one path must not do what is due in another.
	if _, err := w.cleaners().Run(ctx, engine.Path{Bucket: "plain"}); err == nil || !w.hasFirstVersion() {
		t.Errorf("a run in another bucket gave %v", err)
	}
	if _, err := w.cleaners().Prune(ctx, lifecycle.PruneRequest{Path: engine.Path{Bucket: "versioned"}}); err == nil || !w.hasFirstVersion() {
		t.Errorf("a prune gave %v", err)
	}
	if done, err := w.cleaners().Run(ctx, engine.Path{}); err != nil || done.Removed != (meta.Amount{Count: 1, Bytes: w.first.Size}) {
		t.Errorf("the run did %+v, %v", done, err)
	}
	w.Restart()
	w.Write(w.versioned, "key", nil)
	w.Clock.Advance(50 * units.Day)
	w.expectPause("")
	w.runAllJobs()
	if status, err := w.cleaners().Status(ctx, engine.Path{}); err != nil || status.Overdue > 0 {
		t.Errorf("the cleaners have not gone on: %+v, %v", status, err)
	}
}

func TestRestoredStoreWithNothingDueIsNotPaused(t *testing.T) {
	w := newWorld(t)
	w.backUpWithAnExpiry()
	w.Clock.Advance(-10 * units.Day)
	w.Must(w.reopen("backup"))
	w.Write(w.plain, "new", nil)
	w.runAllJobs()
	w.Clock.Advance(10 * units.Day)
	w.expectPause("")
	if w.runAllJobs(); w.hasFirstVersion() {
		t.Error("what came due later did not expire")
	}
}

func TestRestoredStoreKeepsMigrationVersionsUntilTheRun(t *testing.T) {
	w := newWorld(t)
	w.Must(w.migrate(layout.Encrypted))
	w.backUp()
	w.Clock.Advance(8 * units.Day)
	w.Must(w.reopen("backup"))
	w.Write(w.plain, "new", nil)
	kept := func() int64 {
		w.runAllJobs()
		status, err := w.migrations().Status(t.Context(), 1)
		w.Must(err)
		return status.Kept.Count
	}
	before := kept()
	w.Must(errOf(w.cleaners().Run(t.Context(), engine.Path{})))
	if after := kept(); before != 3 || after != 0 {
		t.Errorf("%d were kept before the run, and %d after", before, after)
	}
}

func TestRestoredStoreKeepsItsAuditTrailUntilTheRun(t *testing.T) {
	w := newWorld(t)
	w.backUp()
	w.Clock.Advance(100 * units.Day)
	w.Must(w.reopen("backup"))
	w.Write(w.plain, "new", nil)
	events := func() int {
		w.runAllJobs()
		trail, err := w.history().Trail(t.Context(), history.Query{Path: engine.Path{Bucket: "versioned"}, Key: "key"})
		w.Must(err)
		return len(trail.Events)
	}
	before := events()
	w.Must(errOf(w.cleaners().Run(t.Context(), engine.Path{})))
	if after := events(); before != 2 || after >= before {
		t.Errorf("there were %d events before the run, and %d after", before, after)
	}
}

func TestReadOnlyServerWritesNoFile(t *testing.T) {
	for _, dir := range []string{"data", "backup"} {
		t.Run(dir, func(t *testing.T) {
			w, ctx := newWorld(t), t.Context()
			w.Damaged = true // The final check would collect.
			w.backUpWithAnExpiry()
			w.Must(w.uploadWithAPart())
			w.backUp()
			want := w.state()
			w.Stop()
			before := w.files(dir)
			w.Options.Dir, w.Options.ReadOnly, w.Options.Format, w.Directories = dir, true, layout.Plain, nil
			w.Must(w.Start())
			for name, a := range writePaths(ctx) {
				if err := a.run(w); !errors.Is(err, engine.ErrReadOnly) && a.prepare == nil {
					t.Errorf("%s gave %v", name, err)
				}
			}
			for name, err := range map[string]error{
				"compact": errOf(w.Compact(ctx)), "run": errOf(w.cleaners().Run(ctx, engine.Path{})), "migrate": w.migrate(layout.Encrypted),
				"free": errOf(w.Check(ctx, engine.CheckOptions{FreeUnknown: true})), "index copy": errOf(w.CopyIndex(ctx, "postgres://")),
				"prune": errOf(w.cleaners().Prune(ctx, lifecycle.PruneRequest{Path: engine.Path{Bucket: "plain"}})),
			} {
				if !errors.Is(err, engine.ErrReadOnly) {
					t.Errorf("%s gave %v", name, err)
				}
			}
			w.Must(errors.Join(w.Ready(ctx), errOf(w.Check(ctx, engine.CheckOptions{ReadData: true})), errOf(w.Backup(ctx, engine.BackupOptions{Dir: "other"}))))
			w.runAllJobs()
			w.expectPause(engine.PausedReadOnly)
			w.expectState(want)
			w.Stop()
			w.expectFiles(dir, before)
		})
	}
}

func TestReadOnlyServerCreatesNoStore(t *testing.T) {
	w := newWorld(t)
	w.Options.ReadOnly = true
	err := w.reopen("typo")
	if _, statErr := w.Disk.Stat("typo"); !errors.Is(err, engine.ErrNoStore) || statErr == nil {
		t.Errorf("got %v, and the directory gave %v", err, statErr)
	}
}

// twoDisks is a stopped store with data on both back ends, and a backup.
func twoDisks(t *testing.T) (w *world, state []string) {
	w = newWorld(t)
	// A backup records where its original is, and the simulated disk has no working directory.
	w.Options.Dir, w.Options.WriteTo = "/data", "second"
	w.Restart()
	w.Write(w.plain, "large", large())
	w.backUpWithAnExpiry()
	state = w.state()
	w.Write(w.plain, "after the backup", large())
	w.Stop()
	return w, state
}

func (w *world) restoreBackup(replace bool) (engine.RestoredBackup, error) {
	return engine.RestoreBackup(w.t.Context(), w.EngineOptions(), engine.BackupSource{Dir: "backup", ReplaceOriginal: replace})
}

func TestRestoreLeavesTheBackupWhole(t *testing.T) {
	for name, directories := range map[string][]layout.BackendName{"onto a new disk": {"second"}, "without naming the disk": nil} {
		t.Run(name, func(t *testing.T) {
			w, want := twoDisks(t)
			before := w.files("backup")
			w.Must(errors.Join(w.Disk.RemoveAll("data"), w.Disk.RemoveAll("second")))
			w.Options.Dir, w.Directories = "new", directories
			w.Must(errors.Join(errOf(w.restoreBackup(false)), w.Start()))
			w.runAllJobs()
			w.expectPause(engine.PausedRestored)
			w.expectState(want)
			w.Must(errors.Join(errOf(w.cleaners().Run(t.Context(), engine.Path{})), w.Remove(w.plain, "large", ""), errOf(w.Compact(t.Context()))))
			w.expectFiles("backup", before)
		})
	}
}

func TestRestoreTakesASurvivingDiskOnlyFromAStoreThatIsGone(t *testing.T) {
	w, want := twoDisks(t)
	disk := w.files("second")
	w.Options.Dir = "new"
	if _, err := w.restoreBackup(false); err == nil || !strings.Contains(err.Error(), "--replace-original") {
		t.Fatalf("beside the original: %v", err)
	}
	if _, err := w.Disk.Stat("new"); err == nil {
		t.Error("a refused restore left a directory")
	}
	w.expectFiles("second", disk)

	w.Options.Dir = "data"
	if _, err := w.restoreBackup(true); err == nil || !strings.Contains(err.Error(), "is not empty") {
		t.Fatalf("over the original: %v", err)
	}
	w.Must(w.Disk.RemoveAll("data"))
	restored, err := w.restoreBackup(false)
	w.Must(errors.Join(err, w.Start()))
	if second := restored.Backends[1]; !second.TakenOver || second.Reused.Count != 1 || second.Copied.Count != 0 || second.Unknown != 1 {
		t.Errorf("%+v", second)
	}
	w.expectState(want)

	// The pack from after the backup may have any key's content, so no erasure is complete beside it.
	w.Must(w.migrate(layout.Encrypted))
	cleanup, err := w.migrations().Cleanup(t.Context(), migration.CleanupRequest{Now: true, DryRun: true})
	if w.Must(err); !strings.Contains(cleanup.OutOfReach, "--free-unknown") {
		t.Errorf("the cleanup says %+v", cleanup)
	}
	if err := w.purge("large"); err == nil || !strings.Contains(err.Error(), "--free-unknown") {
		t.Errorf("the purge gave %v", err)
	}
	w.Must(errors.Join(errOf(w.Check(t.Context(), engine.CheckOptions{FreeUnknown: true})), w.purge("large")))
}

func TestRestoreMendsADamagedDiskAndNamesADamagedBackup(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	w.Options.WriteTo = "second"
	w.Restart()
	onSecond := w.BlobOf(w.Write(w.plain, "large", large())).Layout.Segments[0]
	onLocal := w.BlobOf(w.first).Layout.Segments[0]
	w.backUp()
	w.Stop()
	w.Options.Dir = "second"
	w.Corrupt(onSecond)
	w.Options.Dir = "backup"
	w.Corrupt(onLocal)

	w.Options.Dir = "new"
	restored, err := w.restoreBackup(true)
	w.Must(errors.Join(err, w.Start()))
	found, err := w.Check(t.Context(), engine.CheckOptions{})
	if w.Must(err); len(restored.Problems) != 1 || len(found.Problems) != 1 || found.Problems[0].Version != w.first.ID() {
		t.Errorf("the restore found %v, and the check %v", restored.Problems, found.Problems)
	}
	w.Expect(engine.Ref{Bucket: w.plain, Key: "large"}, large())
}

func TestRestoreThatLosesPowerIsRepeated(t *testing.T) {
	w := newWorld(t)
	w.Options.WriteTo = "second"
	w.Restart()
	w.Write(w.plain, "on the disk that survives", []byte("content"))
	w.backUp()
	want := w.state()
	w.Stop()
	w.Must(w.Disk.RemoveAll("data"))
	w.Must(durable.SyncDir(w.Disk, ""))
	var cuts []*vfs.MemFS
	var cutting sync.Mutex
	w.OnIO(func(op errorfs.Op) error {
		// Whatever happens while the index is written, it is written anew.
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && !strings.Contains(op.Path, "/index/") {
			cutting.Lock()
			defer cutting.Unlock()
			cuts = append(cuts, w.Cut(uint64(len(cuts))))
		}
		return nil
	})
	w.Must(errOf(w.restoreBackup(false)))
	w.OnIO(nil)
	repeated := 0
	for _, w.Disk = range append(cuts, w.Cut(0)) {
		if _, err := w.restoreBackup(false); err == nil {
			repeated++
		} else if !strings.Contains(err.Error(), "is not empty") {
			t.Fatal(err)
		}
		w.Must(w.Start())
		w.expectState(want)
		w.Stop()
	}
	if repeated < len(cuts)/2 {
		t.Errorf("only %d of %d restores had to be repeated", repeated, len(cuts))
	}
}

func TestUnfinishedRestoreIsNotServed(t *testing.T) {
	w, _ := twoDisks(t)
	w.Options.Dir = "new"
	w.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".pack") {
			return errorfs.ErrInjected
		}
		return nil
	})
	if _, err := w.restoreBackup(true); err == nil {
		t.Fatal("the restore did not fail")
	}
	if w.OnIO(nil); !errors.Is(w.Start(), engine.ErrUnfinishedRestore) {
		t.Error("the unfinished store was opened")
	}
	// The original still has its second disk.
	w.Options.Dir = "data"
	w.Must(w.Start())
}
