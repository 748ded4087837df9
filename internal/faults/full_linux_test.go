package faults

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/workload"
)

// smallDisk mounts a real file system of 128 MiB.
func smallDisk(t *testing.T) string {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=128m"); err != nil && os.Getenv("FAULTS_REQUIRE_MOUNT") == "" {
		t.Skipf("needs the right to mount a tmpfs: %v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := syscall.Unmount(dir, syscall.MNT_DETACH); err != nil {
			t.Error(err)
		}
	})
	return dir
}

func object(i int) (string, []byte) { return fmt.Sprint(i), enginetest.Noise(uint64(i), 200<<10) }

func (g *gateway) remove(key string) {
	g.t.Helper()
	g.Must(errOf(g.DeleteObject(g.t.Context(), &s3.DeleteObjectInput{Bucket: new(bucket), Key: &key})))
}

// fill writes objects from a number on until one is refused, and returns its number.
func (g *gateway) fill(from int) int {
	g.t.Helper()
	for i := from; i < from+2000; i++ {
		// The refusal may come while the body is on its way, and close the connection.
		if err := g.put(object(i)); err != nil {
			err := g.put("probe", enginetest.Noise(0, 100<<10))
			if err == nil {
				continue
			}
			if workload.StatusOf(err) != http.StatusInsufficientStorage || !strings.Contains(err.Error(), "disk is full") {
				g.t.Fatal(err)
			}
			return i
		}
	}
	g.t.Fatal("the disk never filled")
	return 0
}

func TestDiskThatObjectsFill(t *testing.T) {
	g := newGateway(t, smallDisk(t))
	for i := range 20 {
		g.Must(g.put(object(i)))
	}
	g.MustOperate("migrate", "start", "--to-format", "3")
	full := g.fill(20)
	g.MustStop()
	g.Must(g.Start())
	g.expect(object(0))
	g.MustOperate("migrate", "cleanup", "--now", "--yes")
	full = g.fill(full)
	// No pack dies whole, so only compaction gives the space back.
	for i := 1; i < full; i += 2 {
		g.remove(fmt.Sprint(i))
	}
	g.MustOperate("compact")
	if again := g.fill(full); again < full+full/3 {
		t.Errorf("%d objects filled the disk, and half of them made room for %d", full, again-full)
	}
	for i := 0; i < 20; i += 2 {
		g.expect(object(i))
	}
	g.MustOperate("check", "--read-data")
}

func TestDiskThatSomethingElseFills(t *testing.T) {
	disk := smallDisk(t)
	g := newGateway(t, filepath.Join(disk, "data"))
	for i := range 50 {
		g.Must(g.put(object(i)))
	}
	ballast, other := filepath.Join(g.Dir, "ballast"), filepath.Join(disk, "other")
	laid := func() bool { info, err := os.Stat(ballast); return err == nil && info.Size() >= 16<<20 }
	workload.Eventually(t, "there is a ballast", laid)
	exhaust := func(path string) {
		t.Helper()
		if err := os.WriteFile(path, make([]byte, 128<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
			t.Fatal(err)
		}
	}
	// Stopped, or the ballast might go while the file is still growing.
	g.Must(g.Pause())
	exhaust(other)
	g.Must(g.Resume())
	workload.Eventually(t, "the ballast is given up", func() bool { _, err := os.Stat(ballast); return err != nil })
	g.remove("2")
	g.MustOperate("compact")
	// If that space is taken too, a compaction may fail, but must end.
	exhaust(other + "-again")
	g.expect(object(0))
	if _, err := g.Operate("compact"); err != nil && !strings.Contains(err.Error(), "no space") {
		t.Error(err)
	}
	g.Must(errors.Join(os.Remove(other), os.Remove(other+"-again")))
	workload.Eventually(t, "there is a ballast again", laid)

	g.Kill()
	exhaust(other)
	g.Must(g.Start())
	if g.fill(50) != 50 {
		t.Error("the index's last space went to new objects")
	}
	g.expect(object(0))
	g.remove("1")
	g.Must(os.Remove(other))
	g.Must(g.put(object(50)))
	g.MustOperate("check", "--read-data")

	// Without a ballast there is no room even to open, which must be said and not waited out.
	g.Kill()
	g.Must(os.RemoveAll(ballast))
	exhaust(other)
	if err := g.Start(); err == nil || !strings.Contains(err.Error(), "full disk") {
		t.Errorf("got %v", err)
	}
}
