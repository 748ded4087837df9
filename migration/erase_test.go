package migration_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/kv"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

// packsHave reports whether any pack has some text as plain bytes.
func (r *rig) packsHave(text string) bool {
	return slices.ContainsFunc(r.PackFiles(), func(path string) bool {
		content, err := durable.ReadFile(r.Disk, path)
		r.Must(err)
		return bytes.Contains(content, []byte(text))
	})
}

func underPrefix(req migration.Request, prefix meta.Key) migration.Request {
	req.Path = engine.Path{Bucket: "b", Prefix: prefix}
	return req
}

// encryptSecrets migrates half of a shared pack.
func (r *rig) encryptSecrets() (id meta.MigrationID, secret, public meta.Version) {
	secret, public = r.put("secret/a", 500), r.put("public/a", 500)
	r.put("secret/b", 500)
	return r.migrate(underPrefix(toFormat(layout.Encrypted), "secret/")), secret, public
}

func TestCleanupAfterEncryptingLeavesNoPlainBytes(t *testing.T) {
	for name, clean := range map[string]func(*rig, meta.MigrationID, meta.Version){
		"on request": func(r *rig, id meta.MigrationID, _ meta.Version) {
			_, err := r.service.Cleanup(r.t.Context(), migration.CleanupRequest{ID: id, Now: true})
			r.Must(err)
			// Only the job that the command waits for.
			r.Must(enginetest.RunJobs(r.t.Context(), r.service.Jobs()[1]))
		},
		"by itself": func(r *rig, _ meta.MigrationID, _ meta.Version) {
			r.Clock.Advance(grace)
			r.run()
		},
		"of what was deleted meanwhile": func(r *rig, _ meta.MigrationID, _ meta.Version) {
			for ref := range r.written {
				if strings.HasPrefix(string(ref.Key), "secret/") {
					r.Must(r.Remove(r.bucket, ref.Key, ref.Version))
					delete(r.written, ref)
				}
			}
			r.run()
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			id, secret, _ := r.encryptSecrets()
			equal(t, "plain during the grace period", r.packsHave("of secret/"), true)
			clean(r, id, secret)
			status := r.status(id)
			equal(t, "plain afterwards", r.packsHave("of secret/"), false)
			equal(t, "done", !status.Sweeping && status.PacksToErase == 0, true)
			r.expectAllContent()
		})
	}
}

func TestCleanupWaitsForAReaderOfPlainBytes(t *testing.T) {
	r := newRig(t)
	id, _, _ := r.encryptSecrets()
	open, err := r.Open(t.Context(), engine.Ref{Bucket: r.bucket, Key: "public/a"}, engine.Needs{Content: true})
	r.Must(err)
	status := r.cleanNow(id)
	equal(t, "waiting", status.Sweeping && status.PacksToErase == 1 && strings.Contains(status.LastError, "still reading"), true)
	open.Close()
	r.Restart()
	r.attach(false)
	r.run()
	equal(t, "done", r.status(id).Sweeping || r.packsHave("of secret/"), false)
}

func TestCleanupSaysWhenDamageKeepsPlainBytes(t *testing.T) {
	r := newRig(t)
	id, _, public := r.encryptSecrets()
	r.Corrupt(r.BlobOf(public).Layout.Segments[0])
	_, err := r.service.Cleanup(t.Context(), migration.CleanupRequest{ID: id, Now: true})
	r.Must(errors.Join(err, enginetest.RunJobs(t.Context(), r.service.Jobs()[1])))
	status := r.status(id)
	equal(t, "ended with a pack left", !status.Sweeping && status.PacksToErase == 1, true)
	r.remove("public/a", public)
	equal(t, "packs left after the delete", r.cleanNow(id).PacksToErase, 0)
	equal(t, "plain", r.packsHave("of secret/"), false)
}

func TestBaseThatNoVersionHasIsErasedToo(t *testing.T) {
	r := newRig(t)
	content := []byte(strings.Repeat("plaintext of a base\n", 5000))
	r.Write(r.bucket, "secret/a", append(enginetest.Noise(1, 50_000), "old"...))
	r.Must(r.SealPacks())
	base := r.Write(r.bucket, "secret/a", append(enginetest.Noise(1, 50_000), content...))
	r.put("public/a", 100)
	_, err := r.Compact(t.Context())
	r.Must(errors.Join(err, r.Remove(r.bucket, "secret/a", base.ID())))
	equal(t, "deltas keep the base", r.BlobOf(base).Refs, 0)
	r.cleanNow(r.migrate(underPrefix(toFormat(layout.Encrypted), "secret/")))
	equal(t, "plain", r.packsHave("of a base"), false)
}

func TestArchivingAndBackKeepsEncryption(t *testing.T) {
	r := newRig(t)
	r.put("secret", 500)
	r.cleanNow(r.migrate(toFormat(layout.Encrypted)))
	cleaners := lifecycle.New(lifecycle.Options{Engine: r.Engine, Log: r.Options.Log})
	for _, step := range []struct {
		archived bool
		want     layout.Format
	}{{true, layout.Archive}, {false, layout.Encrypted}} {
		_, err := history.New(r.Engine).Archive(t.Context(), history.ArchiveRequest{Name: engine.Name{Bucket: "b", Key: "secret"}, Archived: step.archived})
		r.Must(errors.Join(err, enginetest.RunJobs(t.Context(), cleaners.Jobs()...)))
		v, _, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: "secret"})
		r.Must(err)
		equal(t, "format", r.formatOf(v), step.want)
	}
	equal(t, "plain", r.packsHave("of secret"), false)
}

func TestCopyInPartsKeepsEncryption(t *testing.T) {
	r := newRig(t)
	r.put("secret", 500)
	r.cleanNow(r.migrate(toFormat(layout.Encrypted)))
	upload, err := r.CreateUpload(t.Context(), r.bucket, "copy", meta.Upload{})
	r.Must(err)
	ref := engine.UploadRef{Bucket: r.bucket, Key: "copy", ID: upload.ID()}
	_, _, err = r.CopyPart(t.Context(), ref, 1, engine.Source{Ref: engine.Ref{Bucket: r.bucket, Key: "secret"}}, nil)
	r.Must(err)
	equal(t, "plain", r.packsHave("of secret"), false)
}

func TestDecryptionIsCounted(t *testing.T) {
	r := newRig(t)
	id, _, _ := r.encryptSecrets()
	plan, err := r.service.Plan(t.Context(), toFormat(layout.Compressed))
	r.Must(err)
	equal(t, "decrypted", plan.Decrypted, 2)
	_, err = r.Copy(t.Context(), engine.Destination{Bucket: r.bucket, Key: "copy"}, engine.Source{Ref: engine.Ref{Bucket: r.bucket, Key: "secret/a"}},
		engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }})
	r.Must(err)
	shared, err := r.service.Plan(t.Context(), underPrefix(toFormat(layout.Compressed), "copy"))
	r.Must(err)
	equal(t, "decrypted through a copy", shared.Decrypted, 2)
	equal(t, "warning", plan.Warnings[0], "this decrypts 2 objects: format 2 stores them as plain bytes")
	rollback, err := r.service.Rollback(t.Context(), id, migration.RollbackRequest{DryRun: true})
	r.Must(err)
	equal(t, "decrypted by a rollback", rollback.Decrypted, 2)
}

func TestPathThatMatchesNothingIsRefused(t *testing.T) {
	r := newRig(t)
	r.put("photos/cat", 10)
	_, err := r.service.Start(t.Context(), underPrefix(toFormat(layout.Encrypted), "typo"))
	expectRefusal(t, err, refusal.NotFound, "no key begins with s3://b/typo")
}

func TestStoreRemembersItsFormatAndGrace(t *testing.T) {
	r := newRig(t)
	var log bytes.Buffer
	start := func(format layout.Format, grace *time.Duration) (warnings int) {
		log.Reset()
		r.Options.Format, r.Options.MigrationGrace, r.Options.Log = format, grace, slog.New(slog.NewTextHandler(&log, nil))
		r.Restart()
		return strings.Count(log.String(), "lowers")
	}
	expect := func(format layout.Format, grace time.Duration) {
		t.Helper()
		equal(t, "format", r.Placement().Format, format)
		equal(t, "grace", r.MigrationGrace(), grace)
	}
	equal(t, "warnings on raising", start(layout.Encrypted, new(4*grace)), 0)
	equal(t, "warnings without flags", start(0, nil), 0)
	expect(layout.Encrypted, 4*grace)

	// Looking at a backup with other flags does not change what it remembers.
	_, err := r.Backup(t.Context(), engine.BackupOptions{Dir: "backup"})
	r.Must(err)
	r.Options.Dir, r.Directories = "backup", nil
	start(layout.Plain, new(time.Hour))
	start(0, nil)
	expect(layout.Encrypted, 4*grace)

	r.Options.Dir = "data"
	equal(t, "warnings on lowering", start(layout.Compressed, new(time.Duration(0))), 2)
	start(0, nil)
	expect(layout.Compressed, 0)
}

func TestStoreThatRemembersNothingGoesOnEncrypting(t *testing.T) {
	for _, c := range []struct{ first, last, want layout.Format }{
		{layout.Plain, layout.Encrypted, layout.Encrypted}, {layout.Encrypted, layout.Plain, layout.Encrypted},
		{layout.Compressed, layout.Plain, layout.Compressed},
	} {
		r := newRig(t)
		for _, r.Options.Format = range []layout.Format{c.first, c.last} {
			r.Restart()
			r.put("key", 10)
		}
		// What a client had encrypted says nothing of the operator's flags.
		secret := meta.Attributes{Protection: meta.Protection{Secrecy: meta.Secrecy{Encryption: meta.ServerKey}}}
		_, err := r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: "sse"}, secret, enginetest.Payload(nil))
		r.Must(errors.Join(err, r.Index().Update(t.Context(), func(tx *meta.Tx) error {
			return meta.PutStoreSetting(tx, meta.DefaultsSetting, struct{}{})
		})))
		r.Options.Format = 0
		r.Restart()
		equal(t, "format", r.Placement().Format, c.want)
	}
}

func TestUpgradeSaysThatItGuessesTheGracePeriod(t *testing.T) {
	r := newRig(t)
	r.encryptSecrets()
	for given, want := range map[*time.Duration]string{nil: "does not remember their grace period", new(time.Second): "lowers"} {
		r.Must(r.Index().Update(t.Context(), func(tx *meta.Tx) error { return meta.PutStoreSetting(tx, meta.DefaultsSetting, struct{}{}) }))
		var log bytes.Buffer
		r.Options.MigrationGrace, r.Options.Log = given, slog.New(slog.NewTextHandler(&log, nil))
		r.Restart()
		equal(t, want, strings.Contains(log.String(), want), true)
	}
}

func TestStoreRemembersThatCleanupIsManual(t *testing.T) {
	r := newRig(t)
	id, _, _ := r.encryptSecrets()
	r.Clock.Advance(2 * grace)
	for _, step := range []struct {
		flag *bool
		kept int64
	}{{new(false), 2}, {nil, 2}, {new(true), 0}} {
		r.Options.MigrationAutoCleanup = step.flag
		r.Restart()
		r.service = migration.New(migration.Options{Engine: r.Engine, FollowStore: true, AutoCleanup: true, Log: r.Options.Log})
		r.run()
		equal(t, "kept", r.status(id).Kept.Count, step.kept)
	}
}

func TestCleanupEndsWhenAPackCannotBeDeleted(t *testing.T) {
	r := newRig(t)
	id, _, _ := r.encryptSecrets()
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpRemove && strings.HasSuffix(op.Path, ".pack") {
			return fmt.Errorf("%w: refused", kv.ErrUnavailable)
		}
		return nil
	})
	_, err := r.service.Cleanup(t.Context(), migration.CleanupRequest{ID: id, Now: true})
	r.Must(errors.Join(err, enginetest.RunJobs(t.Context(), r.service.Jobs()[1])))
	status := r.status(id)
	equal(t, "ended with a pack left", !status.Sweeping && status.PacksToErase == 1, true)
	r.OnIO(nil)
	r.run()
	equal(t, "plain once it can be", r.packsHave("of secret/"), false)
}
