package conformance

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestClientRestic(t *testing.T) {
	installed := findProgram(t, "restic", "restic", "version")
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		// Without a cache, all that restic reads comes from the server.
		restic := installed.aimedAt(t, b.target).withArgs("--no-cache").
			withEnv("RESTIC_REPOSITORY=s3:"+b.url.JoinPath(b.name).String(), "RESTIC_PASSWORD=conformance")
		if b.caFile != "" {
			restic = restic.withArgs("--cacert", absolutePath(t, b.caFile))
		}
		under := func(prefix string) []string {
			return slices.DeleteFunc(b.keys(t), func(key string) bool { return !strings.HasPrefix(key, prefix) })
		}
		files := sampleTree()
		source := files.writeDir(t)

		restic.run(t, "init")
		restic.run(t, "backup", source)
		files.revise(t, source)
		restic.run(t, "backup", source)
		equal(t, "snapshots", len(under("snapshots/")), 2)

		// Tolerating no waste makes prune rewrite packs, from ranged reads.
		packs := under("data/")
		restic.run(t, "forget", "--keep-last", "1", "--prune", "--max-unused", "0")
		equal(t, "snapshots", len(under("snapshots/")), 1)
		if slices.Equal(under("data/"), packs) {
			t.Error("prune left the packs as they were")
		}

		restic.run(t, "check", "--read-data")
		back := t.TempDir()
		restic.run(t, "restore", "latest", "--target", back)
		files.wantInDir(t, filepath.Join(back, source))
	})
}
