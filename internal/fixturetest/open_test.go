package fixturetest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/meta"
	"s3gateway/migration"
)

func TestEverythingReadsAsItDid(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		g, _ := f.open(t)
		f.Records.require(t, g.records())
		g.replay(f.Answers)
		g.check()
	})
}

func TestCheckpointAndLogRestoreEverything(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		must(t, os.RemoveAll(indexDir(opts)))
		recovery, err := engine.Recover(t.Context(), opts)
		must(t, err)
		if !recovery.Complete || len(recovery.Problems) > 0 {
			t.Errorf("the recovery is not whole: %+v", recovery)
		}
		g := openGateway(t, opts, clock.Now)
		f.Records.require(t, g.records())
		g.replay(f.Answers)
		g.check()
	})
}

func TestBackupIsServed(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		opts.Dir, opts.Backends = backupOf(opts), nil
		g := openGateway(t, opts, clock.Now)
		if !g.engine.IsBackup() {
			t.Error("the backup is not taken for one")
		}
		g.replay(f.Answers)
		g.check()
	})
}

func TestBackupIsBroughtUpToDate(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		b, err := openGateway(t, opts, clock.Now).engine.Backup(t.Context(), engine.BackupOptions{Dir: backupOf(opts)})
		must(t, err)
		if b.Packs.Count == 0 || b.Copied.Count > 0 || len(b.Problems) > 0 {
			t.Errorf("the backup should have had every pack already: %+v", b)
		}
	})
}

func TestUploadsComplete(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		if len(f.Uploads) == 0 {
			t.Fatal("the fixture has no unfinished upload")
		}
		g, _ := f.open(t)
		for _, upload := range f.Uploads {
			g.do(upload.Complete)
			g.replay([]exchange{upload.Read})
		}
		g.check()
	})
}

func TestMigrationsRollBackAndGoOn(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		g, _ := f.open(t)
		inGrace, paused := fmt.Sprint(api, "/migrations/", f.InGrace), fmt.Sprint(api, "/migrations/", f.Paused)
		kept := call[migration.Status](g, get(inGrace)).Kept.Count
		g.do(post(inGrace+"/rollback", ""))
		g.do(post(paused+"/resume", `{"rate":0}`))
		g.drain(g.migrationJobs)
		if s := call[migration.Status](g, get(inGrace)); s.State != meta.MigrationRolledBack || s.RolledBack != kept || kept == 0 {
			t.Errorf("after a rollback of %d blobs: %+v", kept, s)
		}
		if s := call[migration.Status](g, get(paused)); s.State != meta.MigrationCompleted || s.Migrated != s.Total {
			t.Errorf("after resuming: %+v", s)
		}
		g.replay(slices.DeleteFunc(slices.Clone(f.Answers), exchange.isAdmin))
		g.check()
	})
}

func TestQueuedWorkIsDone(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		g, clock := f.open(t)
		clock.Advance(f.Later.Sub(f.Now))
		g.drain(g.jobs)
		g.replay(f.LaterAnswers)
		must(t, g.engine.Index().View(t.Context(), func(r meta.Reader) error {
			for _, q := range queues() {
				if left, err := r.Tasks(q, meta.Task{}, f.Later, 1); err != nil || len(left) > 0 {
					t.Errorf("queue %c still has %v (%v)", q, left, err)
				}
			}
			return nil
		}))
		// This rewrites what is left of the old packs and deltas.
		g.do(post(api+"/compact", ""))
		g.replay(f.LaterAnswers)
		g.check()
	})
}

func TestBackupIsRestored(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		must(t, errors.Join(os.RemoveAll(opts.Dir), os.RemoveAll(filepath.Join(filepath.Dir(opts.Dir), secondBackend))))
		restored, err := engine.RestoreBackup(t.Context(), opts, engine.BackupSource{Dir: backupOf(opts), Files: []string{auth.RootKeyFile}})
		if must(t, err); len(restored.Problems) > 0 {
			t.Errorf("%+v", restored)
		}
		g := openGateway(t, opts, clock.Now)
		g.replay(slices.DeleteFunc(slices.Clone(f.Answers), exchange.isAdmin))
		g.check()
	})
}
