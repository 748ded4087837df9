package engine_test

import (
	"bytes"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func stoppedStore(t *testing.T) (*enginetest.Store, meta.Bucket) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "k", []byte("precious"))
	s.Stop()
	return s, b
}

func replaceIndex(s *enginetest.Store, from vfs.FS) {
	s.Must(s.Disk.RemoveAll("data/index"))
	_, err := vfs.Clone(from, s.Disk, "data/index", "data/index", vfs.CloneSync)
	s.Must(err)
}

func expectRefusal(t *testing.T, s *enginetest.Store, want error) {
	t.Helper()
	before := s.PackFiles()
	// Twice, as a refusal must not prepare the ground for a later start.
	for range 2 {
		if err := s.Start(); !errors.Is(err, want) {
			t.Fatalf("starting returned %v, want %v", err, want)
		}
	}
	if after := s.PackFiles(); len(after) != len(before) {
		t.Errorf("the packs were %q and are %q", before, after)
	}
}

func TestLostIndexIsRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(s.Disk.RemoveAll("data/index"))
	expectRefusal(t, s, engine.ErrIndexMissing)
}

func TestForeignIndexIsRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	other, _ := stoppedStore(t)
	replaceIndex(s, other.Disk)
	expectRefusal(t, s, engine.ErrForeignBackend)
}

func TestMissingBackendIsRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(s.Disk.RemoveAll("data/packs"))
	expectRefusal(t, s, engine.ErrBackendMissing)
}

func TestPacksWithoutAnOwnerAreRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(errors.Join(s.Disk.RemoveAll("data/index"), s.Disk.Remove("data/packs/OWNER")))
	if err := s.Start(); err == nil || !strings.Contains(err.Error(), "has packs but no OWNER") {
		t.Fatalf("starting returned %v", err)
	}
}

func TestOlderIndexNeedsConsentAndSparesNewerPacks(t *testing.T) {
	s, b := stoppedStore(t)
	s.Must(s.Start())
	older := s.Disk.CrashClone(vfs.CrashCloneCfg{})
	s.Write(b, "newer", enginetest.Noise(1, 2<<20))
	s.Stop()
	replaceIndex(s, older)
	expectRefusal(t, s, engine.ErrOlderIndex)

	s.Options.AcceptOlderIndex, s.Damaged = true, true
	s.Must(s.Start())
	s.Options.AcceptOlderIndex = false
	s.Restart()
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, []byte("precious"))
	expectPacks(t, s, 2)
	found, err := s.Check(t.Context(), engine.CheckOptions{})
	if err != nil || len(found.Problems) != 1 || !strings.Contains(found.Problems[0].Detail, "not in the index") {
		t.Errorf("the check found %v, %v", found.Problems, err)
	}
}

func TestPowerCutDuringFirstStartOrShutdown(t *testing.T) {
	s := enginetest.New(t)
	s.Stop()
	s.Disk = vfs.NewCrashableMem()
	cuts := make(chan *vfs.MemFS, 1000)
	var seed atomic.Uint64
	s.OnIO(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			cuts <- s.Cut(seed.Add(1))
		}
		return nil
	})
	s.Must(s.Start())
	s.Stop()
	s.OnIO(nil)
	if close(cuts); len(cuts) < 20 {
		t.Fatalf("only %d cuts", len(cuts))
	}
	for s.Disk = range cuts {
		s.Must(s.Start())
		s.Write(s.NewBucket("b", meta.Unversioned), "k", nil)
		s.Verify()
		s.Stop()
	}
}

func TestBackendWithDataMustBeNamed(t *testing.T) {
	s, b := stoppedStore(t)
	s.Options.WriteTo = "second"
	s.Must(s.Start())
	s.Write(b, "far", []byte("away"))
	s.Stop()
	s.Options.WriteTo, s.Directories = "", nil
	expectRefusal(t, s, engine.ErrBackendUnnamed)
}

func TestMissingOrWrongMasterKeyIsRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(s.Disk.Remove("data/master.key"))
	expectRefusal(t, s, engine.ErrMasterKey)
	s.Must(durable.WriteFile(s.Disk, "data/master.key", bytes.Repeat([]byte("ab"), 32)))
	expectRefusal(t, s, engine.ErrMasterKey)
}

func TestOldMasterKeyIsNeededWhileItSealsSomething(t *testing.T) {
	s := enginetest.New(t, func(o *engine.Options) { o.Format = layout.Encrypted })
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "old", []byte("first key"))
	id, err := s.RotateMasterKey(t.Context())
	s.Must(err)
	if v := s.Write(b, "new", []byte("second key")); s.BlobOf(v).Layout.Segments[0].Key.Master != id {
		t.Error("a new object did not get the new key")
	}
	s.Reboot(s.Disk.CrashClone(vfs.CrashCloneCfg{}))
	s.Expect(engine.Ref{Bucket: b, Key: "old"}, []byte("first key"))
	s.Stop()

	both, err := durable.ReadFile(s.Disk, "data/master.key")
	s.Must(err)
	lines := bytes.Split(bytes.TrimSpace(both), []byte("\n"))
	s.Must(durable.WriteFile(s.Disk, "data/master.key", lines[len(lines)-1]))
	expectRefusal(t, s, engine.ErrMasterKey)

	s.Must(errors.Join(durable.WriteFile(s.Disk, "data/master.key", both), s.Start()))
	s.Must(errors.Join(s.Remove(b, "old", ""), durable.WriteFile(s.Disk, "data/master.key", lines[len(lines)-1])))
	s.Restart()
	s.Expect(engine.Ref{Bucket: b, Key: "new"}, []byte("second key"))
}

func TestShutdownDoesNotMarkAnEmptyMountPoint(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(s.Start())
	s.Must(errors.Join(s.Disk.Rename("data/packs", "unmounted"), s.Disk.MkdirAll("data/packs", 0o700)))
	if err := s.Close(); err == nil {
		t.Error("closing did not notice")
	}
	expectRefusal(t, s, engine.ErrBackendMissing)
}

func TestBackendThatMissedARunIsRefused(t *testing.T) {
	s, _ := stoppedStore(t)
	s.Must(errors.Join(s.Disk.Rename("second", "unmounted"), s.Start()))
	s.Stop()
	s.Must(errors.Join(s.Disk.RemoveAll("second"), s.Disk.Rename("unmounted", "second")))
	expectRefusal(t, s, engine.ErrOlderBackend)
}
