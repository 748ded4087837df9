package fixturetest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

const (
	fixturesDir      = "testdata"
	archiveName      = "store.tar.gz"
	expectationsName = "expected.json"
)

// expectations has all that the tests know of a fixture, so that they need no change
// when the generator does.
type expectations struct {
	// Now is when the server stopped. Answers and Records are as of then.
	Now     time.Time  `json:"now"`
	Answers []exchange `json:"answers"`
	Records records    `json:"records"`

	Uploads []unfinishedUpload `json:"uploads"`
	// InGrace is a migration that can be rolled back, and Paused one that can go on.
	InGrace meta.MigrationID `json:"migration_in_grace"`
	Paused  meta.MigrationID `json:"paused_migration"`

	// LaterAnswers are given once the work that is due by Later has been done.
	Later        time.Time  `json:"later"`
	LaterAnswers []exchange `json:"later_answers"`

	Shared sharedIndex `json:"shared_index"`
}

type unfinishedUpload struct {
	Complete request  `json:"complete"`
	Read     exchange `json:"read"`
}

type fixture struct {
	name string
	expectations
}

func loadFixtures(t *testing.T) (all []fixture) {
	t.Helper()
	folders, err := filepath.Glob(filepath.Join(fixturesDir, "format-*"))
	must(t, err)
	if len(folders) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, folder := range folders {
		f := fixture{name: filepath.Base(folder)}
		content, err := os.ReadFile(filepath.Join(folder, expectationsName))
		must(t, err)
		must(t, json.Unmarshal(content, &f.expectations))
		all = append(all, f)
	}
	return all
}

// eachFixture runs a test on every fixture.
func eachFixture(t *testing.T, test func(*testing.T, fixture)) {
	t.Parallel()
	for _, f := range loadFixtures(t) {
		t.Run(f.name, func(t *testing.T) { test(t, f) })
	}
}

// unpack returns the options of a fresh copy of the store, on a clock that stands at Now.
func (f fixture) unpack(t *testing.T) (engine.Options, *enginetest.Clock) {
	t.Helper()
	folder, clock := t.TempDir(), new(enginetest.Clock)
	must(t, extract(filepath.Join(fixturesDir, f.name, archiveName), folder))
	clock.Advance(f.Now.Sub(clock.Now()))
	return storeOptions(vfs.Default, folder, clock), clock
}

func (f fixture) open(t *testing.T) (*gateway, *enginetest.Clock) {
	t.Helper()
	opts, clock := f.unpack(t)
	return openGateway(t, opts, clock.Now), clock
}

func indexDir(opts engine.Options) string { return filepath.Join(opts.Dir, "index") }

func backupOf(opts engine.Options) string { return filepath.Join(filepath.Dir(opts.Dir), backupDir) }
