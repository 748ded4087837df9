package releasetest

import (
	"net/url"
	"os"
	"path/filepath"
	"testing"
)

// It builds what is committed, so it notices a file that the build needs and git ignores.
func TestGoInstallFromAClone(t *testing.T) {
	needTools(t, "git")
	if _, err := os.Stat(filepath.Join(repository(t), ".git")); err != nil {
		lacking(t, ".git")
	}
	clone, bin := t.TempDir(), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", (&url.URL{Scheme: "file", Path: repository(t)}).String(), ".")
	t.Setenv("GOBIN", bin)
	// With the settings of `make build`, the build cache has every package.
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOFLAGS", "-trimpath")
	run(t, clone, "go", "install", "./cmd/gateway")

	program, commit := filepath.Join(bin, "gateway"), run(t, clone, "git", "rev-parse", "HEAD")
	if got := buildOf(t, program); got.Commit != commit || got.Version == "" || got.Version[0] != 'v' {
		t.Errorf("the program is %+v, want a version that Go derived from commit %s", got, commit)
	}
	doTheMainJob(t, program)
}
