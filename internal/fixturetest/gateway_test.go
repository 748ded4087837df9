package fixturetest

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/lifecycle"
	"s3gateway/migration"
	"s3gateway/s3api"
)

const (
	dataDir   = "data"
	backupDir = "backup"
	// secondBackend is also the name of its folder, beside dataDir.
	secondBackend = "second"

	region = "us-east-1"
	api    = "/api/v1"
	day    = 24 * time.Hour

	importJob jobs.Name = "import"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// storeOptions returns the options of the store under a folder.
func storeOptions(fsys vfs.FS, folder string, clock *enginetest.Clock) engine.Options {
	return engine.Options{
		FS: fsys, Dir: fsys.PathJoin(folder, dataDir), Format: layout.Compressed, ScrubEvery: day,
		Backends: map[layout.BackendName]blob.Backend{secondBackend: blob.Directory(fsys, fsys.PathJoin(folder, secondBackend))},
		Now:      clock.Now, Log: slog.New(slog.DiscardHandler),
	}
}

// gateway is a server whose jobs run only when they are told to, so that queued work
// stays queued.
type gateway struct {
	t      *testing.T
	engine *engine.Engine
	server *httptest.Server
	// signingTime is the time that requests are signed and verified at.
	signingTime func() time.Time

	jobs, migrationJobs []jobs.Job
}

func openGateway(t *testing.T, opts engine.Options, signingTime func() time.Time) *gateway {
	t.Helper()
	e, err := engine.Open(t.Context(), opts)
	must(t, err)
	g := &gateway{t: t, engine: e, signingTime: signingTime}
	t.Cleanup(g.close)
	root, err := auth.ReadRootKey(opts.FS, opts.Dir)
	must(t, err)
	keys, err := auth.Open(t.Context(), e, root)
	must(t, err)

	migrations := migration.New(migration.Options{Engine: e, Grace: 7 * day, AutoCleanup: true, Log: opts.Log})
	cleaners, past := lifecycle.New(lifecycle.Options{Engine: e, Log: opts.Log}), history.New(e)
	g.migrationJobs = migrations.Jobs()
	g.jobs = slices.Concat(e.Jobs(), g.migrationJobs, cleaners.Jobs(), past.Jobs())
	s3 := s3api.New(s3api.Options{
		Engine: e, Keys: keys, Region: region, Now: signingTime, Log: opts.Log, Observe: func(string, int, time.Duration) {},
	})
	operators := admin.New(admin.Options{
		Engine: e, Migrations: migrations, Lifecycle: cleaners, History: past, Jobs: jobs.NewRunner(e.Now, opts.Log),
		Keys: keys, Metrics: http.NotFoundHandler(), Region: region, Log: opts.Log,
	})
	g.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, api) {
			operators.ServeHTTP(w, r)
		} else {
			s3.ServeHTTP(w, r)
		}
	}))
	return g
}

func (g *gateway) close() {
	if g.server != nil {
		g.server.Close()
	}
	if e := g.engine; e != nil {
		g.engine = nil
		must(g.t, e.Close())
	}
}

func (g *gateway) job(name jobs.Name) jobs.Job {
	g.t.Helper()
	at := slices.IndexFunc(g.jobs, func(j jobs.Job) bool { return j.Name == name })
	if at < 0 {
		g.t.Fatalf("there is no job %q", name)
	}
	return g.jobs[at]
}

// run takes each job to the end of its work, one after the other.
func (g *gateway) run(names ...jobs.Name) {
	g.t.Helper()
	for _, name := range names {
		must(g.t, enginetest.RunJobs(g.t.Context(), g.job(name)))
	}
}

// drain runs jobs until none has work. It leaves imports out: their source is gone,
// and its port may be somebody else's by now.
func (g *gateway) drain(all []jobs.Job) {
	g.t.Helper()
	local := slices.DeleteFunc(slices.Clone(all), func(j jobs.Job) bool { return j.Name == importJob })
	must(g.t, enginetest.RunJobs(g.t.Context(), local...))
}

// check is `gateway check --read-data`.
func (g *gateway) check() {
	g.t.Helper()
	found, err := g.engine.Check(g.t.Context(), engine.CheckOptions{ReadData: true})
	must(g.t, err)
	for _, problem := range found.Problems {
		g.t.Errorf("check: %v", problem)
	}
}
