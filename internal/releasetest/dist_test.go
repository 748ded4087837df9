package releasetest

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestArchiveFromMakeDist(t *testing.T) {
	needTools(t, "make", "tar")
	const version, platform = "v0.0.1-test", runtime.GOOS + "/" + runtime.GOARCH
	const name = "gateway-" + version + "-" + runtime.GOOS + "-" + runtime.GOARCH
	dist, elsewhere := filepath.Join(t.TempDir(), "new folder"), t.TempDir()
	run(t, repository(t), "make", "dist", "VERSION="+version, "PLATFORMS="+platform, "DIST="+dist)

	if made, err := os.ReadDir(dist); err != nil || len(made) != 2 {
		t.Errorf("want only an archive and its checksum: %v, %v", made, err)
	}
	archive := filepath.Join(dist, name+".tar.gz")
	want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(readFile(t, archive))), name)
	if got := readFile(t, filepath.Join(dist, "SHA256SUMS")); got != want {
		t.Fatalf("SHA256SUMS is %q, want %q", got, want)
	}

	run(t, elsewhere, "tar", "-xzf", archive)
	for _, file := range []string{"LICENSE", "README.md", "docs/systemd/gateway.service"} {
		if readFile(t, filepath.Join(elsewhere, name, file)) != readFile(t, filepath.Join(repository(t), file)) {
			t.Errorf("the archive's %s is not the repository's", file)
		}
	}
	program := filepath.Join(elsewhere, name, "gateway")
	if runtime.GOOS == "linux" {
		requireStatic(t, program)
	}
	if got := buildOf(t, program); got.Version != version || got.Platform != platform {
		t.Errorf("the program is %+v, want %s for %s", got, version, platform)
	}
	doTheMainJob(t, program)
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func requireStatic(t *testing.T, program string) {
	binary, err := elf.Open(program)
	must(t, err)
	for _, segment := range binary.Progs {
		if segment.Type == elf.PT_INTERP {
			t.Error("the program needs a dynamic linker")
		}
	}
	must(t, binary.Close())
}
