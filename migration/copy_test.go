package migration_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

// visible is all that a client can learn of a version.
type visible struct {
	Listed  meta.Entry[meta.ListedVersion]
	Version meta.Version
	Parts   meta.Manifest
}

func (r *rig) visible() (all []visible) {
	page, err := r.ListVersions(r.t.Context(), r.bucket, meta.ListOptions{Limit: 1000}, "")
	r.Must(err)
	for _, e := range page.Entries {
		v := visible{Listed: e}
		if !e.Record.Marker {
			o, err := r.Open(r.t.Context(), engine.Ref{Bucket: r.bucket, Key: e.Key, Version: e.Record.ID()}, engine.Needs{Parts: true})
			r.Must(err)
			v.Version, v.Parts = o.Version, o.Parts
			o.Close()
		}
		all = append(all, v)
	}
	return all
}

// upload starts a multipart upload, and returns the function that completes it.
func (r *rig) upload(key meta.Key, parts ...[]byte) (complete func()) {
	template := meta.Upload{Algorithm: checksum.CRC32, Attributes: meta.Attributes{Headers: []meta.Header{{Name: "x-amz-meta-a", Value: "b"}}, Tags: meta.Tags{{Key: "k", Value: "v"}}}}
	u, err := r.CreateUpload(r.t.Context(), r.bucket, key, template)
	r.Must(err)
	ref := engine.UploadRef{Bucket: r.bucket, Key: key, ID: u.ID()}
	var completion engine.Completion
	for i, data := range parts {
		part, err := r.PutPart(r.t.Context(), ref, meta.PartNumber(i+1), enginetest.Payload(data))
		r.Must(err)
		completion.Parts = append(completion.Parts, engine.ChosenPart{Number: part.Number, ETag: part.ETag})
	}
	return func() {
		v, err := r.CompleteUpload(r.t.Context(), ref, completion)
		r.Must(err)
		r.written[engine.Ref{Bucket: r.bucket, Key: key, Version: v.ID()}] = bytes.Join(parts, nil)
	}
}

func (r *rig) copyOf(key, source meta.Key) {
	_, err := r.Copy(r.t.Context(), engine.Destination{Bucket: r.bucket, Key: key}, engine.Source{Ref: engine.Ref{Bucket: r.bucket, Key: source}},
		engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }})
	r.Must(err)
}

func TestEveryFormatToEveryOtherChangesNothingVisible(t *testing.T) {
	r := newRig(t)
	r.put("k", 0)
	r.put("k", 5000)
	r.put("k", large)
	r.copyOf("shared", "k")
	r.Must(r.Remove(r.bucket, "k", ""))
	r.upload("parts", enginetest.Noise(1, engine.MinPartSize), []byte("tail"))()
	before := r.visible()
	// This walk takes each of the twelve steps between two formats once.
	for _, format := range []layout.Format{2, 1, 3, 1, 4, 2, 3, 2, 4, 3, 4, 1} {
		r.Clock.Advance(time.Minute)
		status := r.status(r.migrate(toFormat(format)))
		equal(t, "state", status.State, meta.MigrationCompleted)
		equal(t, "migrated", status.Migrated, meta.Amount{Count: 4, Bytes: 5000 + large + engine.MinPartSize + 4})
		equal(t, "blobs in the format", r.Usage().Formats[format], 4)
		if diff := cmp.Diff(before, r.visible(), cmp.AllowUnexported(meta.Stamp{})); diff != "" {
			t.Fatalf("format %d changed what clients see:\n%s", format, diff)
		}
		r.expectAllContent()
	}
	equal(t, "migration versions", r.Usage().MigrationVersions, 48)
}

func TestPathLimitsAMigration(t *testing.T) {
	r := newRig(t)
	inside, outside := r.put("logs/a", 10), r.put("logs2", 10)
	other := r.Write(r.NewBucket("other", meta.Unversioned), "logs/a", nil)
	req := toFormat(2)
	req.Path = engine.Path{Bucket: "b", Prefix: "logs/"}
	r.migrate(req)
	equal(t, "formats", [3]layout.Format{r.formatOf(inside), r.formatOf(outside), r.formatOf(other)}, [3]layout.Format{2, 1, 1})
}

func TestMigrationVersionsAreHidden(t *testing.T) {
	r := newRig(t)
	v := r.put("k", large)
	r.migrate(toFormat(2))
	versions, err := r.service.Versions(t.Context(), engine.Name{Bucket: "b", Key: "k"})
	r.Must(err)
	if len(versions) != 2 || versions[0].ID != v.ID() || versions[1].Kind != migration.MigrationVersion || versions[1].Of != v.ID() {
		t.Fatalf("versions: %+v", versions)
	}
	hidden := engine.Ref{Bucket: r.bucket, Key: "k", Version: versions[1].ID}
	_, _, readErr := r.ReadAll(hidden)
	_, copyErr := r.Copy(t.Context(), engine.Destination{Bucket: r.bucket, Key: "c"}, engine.Source{Ref: hidden}, engine.CopyOptions{})
	if !errors.Is(readErr, engine.ErrNoSuchVersion) || !errors.Is(copyErr, engine.ErrNoSuchVersion) {
		t.Errorf("reading it gave %v, and copying it %v", readErr, copyErr)
	}
	r.Must(r.Remove(r.bucket, "k", hidden.Version))
	equal(t, "listed", len(r.visible()), 1)
	equal(t, "kept", r.Usage().MigrationVersions, 1)

	r.remove("k", v)
	r.Must(errors.Join(r.DeleteBucket(t.Context(), r.bucket), r.Collect(t.Context())))
	equal(t, "kept after the delete", r.Usage().MigrationVersions, 0)
	equal(t, "packs", len(r.PackFiles()), 0)
}

func TestClientWinsARace(t *testing.T) {
	r := newRig(t)
	doomed := r.put("k", large)
	var replacement meta.Version
	id := r.start(toFormat(3))
	r.duringCopy(func() {
		r.remove("k", doomed)
		replacement = r.put("k", 10)
	})
	r.run()
	r.expectAllContent()
	equal(t, "versions", len(r.visible()), 1)
	// The write went behind the cursor, and a second pass caught up with it.
	equal(t, "format", r.formatOf(replacement), 3)
	equal(t, "migrated", r.status(id).Migrated, meta.Amount{Count: 1, Bytes: 10})
}

func TestWritesThatOutrunAMigrationAreReported(t *testing.T) {
	r := newRig(t)
	r.put("k", large)
	r.upload("unfinished", []byte("part"))
	id := r.start(toFormat(2))
	for range 10 {
		if r.status(id).State == meta.MigrationRunning {
			r.duringCopy(func() { r.put("k", large) })
			r.Must(r.copyStep())
		}
	}
	status := r.status(id)
	equal(t, "state", status.State, meta.MigrationCompleted)
	equal(t, "migrated", status.Migrated.Count, 3)
	equal(t, "remaining", status.Remaining, meta.Amount{Count: 1, Bytes: large})
	equal(t, "remaining parts", status.RemainingParts, meta.Amount{Count: 1, Bytes: 4})
}

func TestDamagedObjectIsReportedAndPassed(t *testing.T) {
	r := newRig(t)
	r.Damaged = true
	first, bad, last := r.put("a", 500), r.put("bad", 500), r.put("z", 500)
	r.Corrupt(r.BlobOf(bad).Layout.Segments[0])
	status := r.status(r.migrate(toFormat(3)))
	equal(t, "state", status.State, meta.MigrationCompleted)
	equal(t, "formats", [3]layout.Format{r.formatOf(first), r.formatOf(bad), r.formatOf(last)}, [3]layout.Format{3, 1, 3})
	if status.Failed.Copy != 1 || status.Failures[0].VersionName != (meta.VersionName{Bucket: "b", Key: "bad", Version: bad.ID()}) {
		t.Errorf("failures: %+v", status.Failures)
	}
}

func TestFailingTargetIsRetriedAndBlamesNoObject(t *testing.T) {
	for name, fault := range map[string]errorfs.OpKind{"write": errorfs.OpFileWrite, "sync": errorfs.OpFileSyncData, "read back": errorfs.OpFileReadAt} {
		r := newRig(t)
		v := r.put("k", large)
		id := r.start(migration.Request{Goal: migration.Goal{Backend: "second"}, Rate: new(int64(0))})
		r.OnIO(func(op errorfs.Op) error {
			if op.Kind == fault && strings.HasPrefix(op.Path, "second") {
				return syscall.EIO
			}
			return nil
		})
		err := r.copyStep()
		if status := r.status(id); !errors.Is(err, syscall.EIO) || status.LastError == "" || status.Migrated.Count+status.Failed.Copy != 0 {
			t.Errorf("%s: the step returned %v, and left %+v", name, err, status)
		}
		r.OnIO(nil)
		r.run()
		equal(t, "back end", r.BlobOf(v).Layout.Segments[0].Pack.Backend, "second")
	}
}

func TestPauseResumeCancel(t *testing.T) {
	r := newRig(t)
	v := r.put("k", large)
	id := r.start(toFormat(2))
	r.duringCopy(func() {
		_, err := r.service.Pause(t.Context(), id)
		r.Must(err)
	})
	r.run()
	equal(t, "state", r.status(id).State, meta.MigrationPaused)
	equal(t, "format while paused", r.formatOf(v), 1)
	_, err := r.service.Start(t.Context(), toFormat(3))
	expectRefusal(t, err, refusal.Conflict, "migration 1 of all buckets is paused")

	_, err = r.service.Resume(t.Context(), id, nil)
	r.Must(err)
	r.run()
	equal(t, "format", r.formatOf(v), 2)

	id = r.start(toFormat(3))
	_, err = r.service.Cancel(t.Context(), id)
	r.Must(err)
	r.run()
	_, err = r.service.Resume(t.Context(), id, nil)
	expectRefusal(t, err, refusal.Conflict, "is cancelled")
	equal(t, "format after cancelling", r.formatOf(v), 2)
}

func TestGoesOnAfterAPowerCut(t *testing.T) {
	r := newRig(t)
	for i := range 700 {
		r.put(meta.Key(fmt.Sprint(i)), 100)
	}
	id := r.start(toFormat(3))
	r.Must(r.copyStep())
	r.Reboot(r.Disk.CrashClone(vfs.CrashCloneCfg{}))
	r.attach(true)
	equal(t, "migrated before the cut", r.status(id).Migrated.Count, 512)
	r.run()
	equal(t, "migrated", r.status(id).Migrated.Count, 700)
	r.expectAllContent()
}

func TestRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.put("large", 8<<20)
		// Each of these is charged 32 KiB.
		for i := range 64 {
			r.put(meta.Key(fmt.Sprint(i)), 10)
		}
		req := toFormat(2)
		req.Rate = new(int64(1 << 20))
		began := time.Now()
		r.migrate(req)
		// The bubble's clock moves only while everything waits, so this is exact:
		// ten seconds' worth, less the first tenth of a second.
		equal(t, "simulated time", time.Since(began).Round(10*time.Millisecond), 9900*time.Millisecond)
	})
}

func TestRateChargesADeltaLikeASmallObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.packDeltas("k", 9, 256<<10)
		req := toFormat(2)
		req.Rate = new(int64(256 << 10))
		began := time.Now()
		r.migrate(req)
		// A second for the whole version, and one for eight deltas at 32 KiB each.
		equal(t, "simulated time", time.Since(began).Round(10*time.Millisecond), 1900*time.Millisecond)
	})
}

func TestRekeyAndDrain(t *testing.T) {
	r := newRig(t)
	plain := r.put("plain", 10)
	r.Options.Format, r.Options.WriteTo = layout.Encrypted, "second"
	r.Restart()
	r.attach(true)
	secret := r.put("secret", 10)
	key, err := r.RotateMasterKey(t.Context())
	r.Must(err)
	r.put("fresh", 10)
	equal(t, "rekeyed", r.status(r.migrate(migration.Request{Goal: migration.Goal{Rekey: true}, Rate: new(int64(0))})).Migrated.Count, 1)
	equal(t, "key", r.BlobOf(secret).Layout.Segments[0].Key.Master, key)
	equal(t, "format of the plain object", r.formatOf(plain), 1)

	r.migrate(migration.Request{Goal: migration.Goal{From: "second", Backend: engine.LocalBackend}, Rate: new(int64(0))})
	r.cleanNow(1)
	r.cleanNow(2)
	for _, path := range r.PackFiles() {
		if strings.HasPrefix(path, "second") {
			t.Errorf("%s is left on the drained back end", path)
		}
	}
	equal(t, "master keys in use", len(r.Usage().MasterKeys), 1)
	r.Options.WriteTo, r.Directories = "", nil
	r.Restart()
	equal(t, "format after the move", r.formatOf(secret), 3)
	r.expectAllContent()
}

func TestOpenReadOutlivesSwapCleanupAndFreeing(t *testing.T) {
	r := newRig(t)
	ref := engine.Ref{Bucket: r.bucket, Key: "k", Version: r.put("k", 3*large).ID()}
	o, err := r.Open(t.Context(), ref, engine.Needs{Content: true})
	r.Must(err)
	content, err := o.Read(t.Context(), 0, o.Size)
	r.Must(err)
	got := make([]byte, 10)
	_, err = io.ReadFull(content, got)
	r.Must(err)

	equal(t, "cleaned", r.cleanNow(r.migrate(toFormat(3))).Cleaned, 1)
	equal(t, "packs while it is read", len(r.PackFiles()), 2)
	rest, err := io.ReadAll(content)
	if err := errors.Join(err, content.Close()); err != nil || !bytes.Equal(append(got, rest...), r.written[ref]) {
		t.Errorf("read %d other bytes, %v", len(rest)+10, err)
	}
	o.Close()
	r.run()
	equal(t, "packs afterwards", len(r.PackFiles()), 1)
}

func TestSlowOrFailingMigrationHoldsUpNoOther(t *testing.T) {
	r := newRig(t)
	r.put("a", large)
	r.put("b", 10)
	r.put("c", 10)
	under := func(prefix meta.Key, goal migration.Goal) meta.MigrationID {
		return r.start(migration.Request{Path: engine.Path{Bucket: "b", Prefix: prefix}, Goal: goal, Rate: new(int64(0))})
	}
	slow := under("a", migration.Goal{Format: 2})
	r.duringCopy(func() {
		quick := under("b", migration.Goal{Format: 2})
		r.Must(r.copyStep())
		equal(t, "states", [2]meta.MigrationState{r.status(slow).State, r.status(quick).State}, [2]meta.MigrationState{"running", "completed"})
	})
	r.run()

	under("a", migration.Goal{Backend: "second"})
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.HasPrefix(op.Path, "second") {
			return syscall.EIO
		}
		return nil
	})
	failure := r.copyStep()
	healthy := under("c", migration.Goal{Format: 2})
	if err := r.copyStep(); failure == nil || err != nil || r.status(healthy).State != meta.MigrationCompleted {
		t.Errorf("after %v, the next step returned %v", failure, err)
	}
}
