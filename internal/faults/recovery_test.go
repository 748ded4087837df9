package faults

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/klauspost/compress/s2"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
)

func (w *world) expectState(want []string) {
	w.t.Helper()
	if got := w.state(); !slices.Equal(got, want) {
		w.t.Errorf("the store has\n%s\nwant\n%s", got, want)
	}
}

func TestDestroyedIndexComesBackWhole(t *testing.T) {
	w := newWorld(t)
	w.Must(w.job("checkpoint"))
	// All of this is only in the log.
	w.Write(w.plain, "key", large())
	w.Must(errors.Join(errOf(w.Compact(t.Context())), w.migrate(layout.Encrypted), w.uploadWithAPart()))
	want := w.state()
	if _, err := engine.Recover(t.Context(), w.EngineOptions()); err == nil {
		t.Fatal("an index that is there was replaced")
	}
	w.Stop()
	if r := w.recoverIndex(); !r.Complete || r.Versions != 3 || len(r.Problems) > 0 {
		t.Errorf("%+v", r)
	}
	w.expectState(want)
}

func TestRecoverySaysWhatItLacks(t *testing.T) {
	w := newWorld(t)
	w.Must(w.job("checkpoint"))
	w.Clock.Advance(5e9)
	// Deleting a pack syncs the log, so the recovered index does not miss it.
	w.Write(w.plain, "key", large())
	w.Write(w.plain, "key", []byte("newer"))
	w.Must(w.Collect(t.Context()))
	want, through := w.state(), w.Now()
	w.Clock.Advance(5e9)
	last := w.Write(w.versioned, "small", []byte("after the log's last sync"))
	w.Write(w.versioned, "large", large())
	disk := synced(w.Disk)
	w.Stop()
	w.Disk = disk

	r := w.recoverIndex()
	if r.Complete || !r.Through.Equal(through) || r.Unnamed != 2 || len(r.Problems) != 1 || !strings.Contains(r.Problems[0].Detail, "not in the index") {
		t.Errorf("%+v", r)
	}
	if w.expectState(want); w.Write(w.versioned, "next", nil).Seq <= last.Seq+10 {
		t.Error("numbers that the lost writes had are used again")
	}
	packs := len(w.PackFiles())
	if w.Must(w.Collect(t.Context())); len(w.PackFiles()) != packs {
		t.Error("a pack that is not known was freed unasked")
	}
	w.Must(errOf(w.Check(t.Context(), engine.CheckOptions{FreeUnknown: true})))
}

func TestRecoveryKnowsOfARunThatLeftNoCheckpoint(t *testing.T) {
	w := newWorld(t)
	w.Must(w.job("checkpoint"))
	w.Restart()
	w.Must(w.Remove(w.plain, "key", ""))
	w.Must(errOf(w.Compact(t.Context())))
	w.Stop()
	w.Damaged = true
	r := w.recoverIndex()
	if named := fmt.Sprint(r.Problems); r.Complete || !strings.Contains(named, `bucket plain, key "key", version null: its bytes are missing`) {
		t.Errorf("%+v", r)
	}
	// Versions were moved to packs that this index has not heard of.
	packs := len(w.PackFiles())
	if w.Must(errors.Join(errOf(w.Check(t.Context(), engine.CheckOptions{FreeUnknown: true})), w.Collect(t.Context()))); len(w.PackFiles()) != packs {
		t.Error("what may be the only copy of missing bytes was freed")
	}
}

func TestCheckpointThatIsCutOffLeavesTheLastOneGoing(t *testing.T) {
	w := newWorld(t)
	w.Must(w.job("checkpoint"))
	w.Write(w.plain, "secret-name", []byte("content"))
	purge := func() error {
		return errOf(w.history().Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: engine.Name{Bucket: "plain", Key: "secret-name"}}}))
	}
	w.OnIO(func(op errorfs.Op) error {
		if strings.HasSuffix(op.Path, "dump.tmp") {
			return errorfs.ErrInjected
		}
		return nil
	})
	if purge() == nil || !w.checkpointsHave("secret-name") {
		t.Fatal("the purge should have failed, and left the name in the checkpoint")
	}
	w.OnIO(nil)
	w.Write(w.plain, "later", []byte("content"))
	want := w.state()
	w.Stop()
	if r := w.recoverIndex(); !r.Complete {
		t.Errorf("%+v", r)
	}
	w.expectState(want)
	if w.Must(purge()); w.checkpointsHave("secret-name") {
		t.Error("a purged key is still in a checkpoint")
	}
}

func (w *world) checkpointsHave(text string) bool {
	names, err := w.Disk.List("data/checkpoints")
	w.Must(err)
	return slices.ContainsFunc(names, func(name string) bool {
		packed, err := durable.ReadFile(w.Disk, "data/checkpoints/"+name)
		w.Must(err)
		content, _ := io.ReadAll(s2.NewReader(bytes.NewReader(packed))) // An open log breaks off.
		return bytes.Contains(content, []byte(text))
	})
}

func TestBackupIsOneMomentWhileWritesGoOn(t *testing.T) {
	w := newWorld(t)
	w.Options.WriteTo = "second"
	w.Restart()
	w.Write(w.plain, "large", large())
	want := w.state()
	// In the middle of the copying, all that it has yet to read dies.
	meanwhile := sync.OnceFunc(func() {
		w.Write(w.plain, "key", []byte("other"))
		w.Must(errors.Join(w.Remove(w.plain, "large", ""), errOf(w.Compact(t.Context()))))
	})
	w.OnIO(func(op errorfs.Op) error {
		if strings.HasSuffix(op.Path, "pack.tmp") {
			// As another client, and so not from within the backup's view of the index.
			var client sync.WaitGroup
			client.Go(meanwhile)
			client.Wait()
		}
		return nil
	})
	result, err := w.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})
	if w.OnIO(nil); err != nil || !result.MasterKeyIncluded || slices.Equal(w.state(), want) {
		t.Fatalf("%+v, %v", result, err)
	}
	w.Stop()
	if w.Options.Dir = "backup"; !errors.Is(w.Start(), engine.ErrForeignBackend) {
		t.Fatal("the backup took the original's back end for its own")
	}
	w.Must(errors.Join(w.Disk.RemoveAll("data"), w.Disk.RemoveAll("second")))
	w.Directories, w.Options.WriteTo = nil, ""
	w.Must(w.Start())
	w.expectState(want)
}

func TestSecondBackupCopiesOnlyWhatIsNewAndKeepsWhatTheOriginalHasLost(t *testing.T) {
	w := newWorld(t)
	backup := func() engine.Backup {
		result, err := w.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})
		w.Must(err)
		return result
	}
	kept := w.Write(w.plain, "kept", large())
	w.Write(w.plain, "deleted", large())
	backup()
	w.Write(w.plain, "new", enginetest.Noise(3, 1000))
	w.Must(w.Remove(w.plain, "deleted", ""))
	want := w.state()
	w.Corrupt(w.BlobOf(kept).Layout.Segments[0])
	if second := backup(); second.Copied.Bytes < 1000 || second.Copied.Bytes > 1100 || second.Removed != 1 {
		t.Errorf("%+v", second)
	}
	w.Must(w.reopen("backup"))
	w.expectState(want)
}

func TestBackupOverwritesNothingElse(t *testing.T) {
	w := newWorld(t)
	refused := func(dir, why string) {
		t.Helper()
		if _, err := w.Backup(t.Context(), engine.BackupOptions{Dir: dir}); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("into %s: %v", dir, err)
		}
	}
	refused("data", "is not empty")
	refused("second", "is not empty")
	w.Must(errOf(w.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})))
	// Looking at a backup leaves it one, and storing in it does not.
	w.Must(errors.Join(w.reopen("backup"), w.reopen("other")))
	refused("backup", "another store")
	w.Must(errors.Join(w.reopen("data"), errOf(w.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})), w.reopen("backup")))
	w.Write(w.plain, "only-here", nil)
	w.Must(w.reopen("data"))
	refused("backup", "has since stored")
}

func TestBackupWithoutTheMasterKeyNeedsIt(t *testing.T) {
	w := newWorld(t)
	result, err := w.Backup(t.Context(), engine.BackupOptions{Dir: "backup", WithoutMasterKey: true})
	if w.Must(err); result.MasterKeyIncluded || !errors.Is(w.reopen("backup"), engine.ErrMasterKey) {
		t.Fatalf("%+v", result)
	}
	w.Must(errors.Join(vfs.Copy(w.Disk, result.MasterKeyFile, "backup/master.key"), w.Start()))
}

func TestDamageNeverReplacesAGoodBackup(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	backup := func(dir string) (engine.Backup, error) { return w.Backup(t.Context(), engine.BackupOptions{Dir: dir}) }
	want := w.state()
	w.Must(errors.Join(errOf(backup("backup")), w.migrate(layout.Encrypted)))
	damaged := w.BlobOf(w.first).Layout.Segments[0]
	w.Corrupt(damaged)
	if _, err := backup("backup"); err == nil || !strings.Contains(err.Error(), "left as it was") {
		t.Errorf("a second backup gave %v", err)
	}
	if first, err := backup("fresh"); err != nil || len(first.Problems) != 1 {
		t.Errorf("a first backup gave %+v, %v", first, err)
	}
	// The same bit again, as if the disk had only misread it.
	w.Corrupt(damaged)
	w.Must(errors.Join(errOf(backup("fresh")), durable.WriteFile(w.Disk, "data/master.key", bytes.Repeat([]byte("ab"), 32))))
	if _, err := backup("backup"); !errors.Is(err, engine.ErrMasterKey) {
		t.Errorf("with another key file: %v", err)
	}
	for _, dir := range []string{"backup", "fresh"} {
		w.Must(w.reopen(dir))
		w.expectState(want)
	}
}

func TestBackupThatIsOnlyLookedAtLosesNothing(t *testing.T) {
	w := newWorld(t)
	w.Options.CheckpointDir = "elsewhere"
	w.Restart()
	w.Must(errors.Join(w.job("checkpoint"), w.rule(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}`)))
	want := w.state()
	w.Must(errors.Join(errOf(w.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})), w.reopen("backup")))
	w.Must(run(nil, append(w.Jobs(), w.cleaners().Jobs()...)...))
	w.expectState(want)
	// Put to use, it has its jobs again, and still leaves the original's checkpoint alone.
	if done, err := w.cleaners().Run(t.Context(), engine.Path{}); err != nil || done.Removed.Count == 0 {
		t.Errorf("nothing expired: %+v, %v", done, err)
	}
	if w.Must(run(nil, append(w.Jobs(), w.cleaners().Jobs()...)...)); w.IsBackup() || slices.Equal(w.state(), want) {
		t.Error("it is still a backup")
	}
	w.Stop()
	w.Options.Dir = "data"
	w.recoverIndex()
	w.expectState(want)
}
