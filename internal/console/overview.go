package console

import (
	"cmp"
	"slices"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/usage"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

type overview struct {
	usage.Report
	Kinds, ByFormat []bar
	Savings         savings
	Traffic         traffic
	Jobs            []jobs.Status
	Failing         int
	Paused          engine.Pause
	// Migrations and Imports are those that have not ended.
	Migrations []migration.Status
	Imports    []migration.ImportStatus
}

// savings leads from what clients have stored to what that takes.
type savings struct {
	Content int64
	// Deltas includes content that versions share, as no counter tells them apart.
	Deltas, Compression int64
	Stored              int64
}

// Saved returns both savings together.
func (s savings) Saved() int64 { return s.Deltas + s.Compression }

func savingsOf(u usage.Report) savings {
	s := savings{Content: u.CurrentBytes + u.NoncurrentBytes}
	var encoded int64
	for _, p := range u.Placements {
		encoded, s.Stored = encoded+p.ContentBytes, s.Stored+p.StoredBytes
	}
	// Checksums and encryption add a little, which is no negative saving to report.
	s.Deltas, s.Compression = max(0, s.Content-encoded), max(0, encoded-s.Stored)
	return s
}

// storeUsage reads only counters. Naming a bucket, or asking for the keys with the
// most versions, would scan.
func (v *visit) storeUsage() (usage.Report, error) { return get[usage.Report](v, "/usage?top=0") }

func overviewPage(v *visit) error {
	report, err := v.storeUsage()
	if isDenied(err) {
		return v.redirect("/buckets")
	}
	background, jobsErr := get[admin.Jobs](v, "/jobs")
	migrations, migrationsErr := get[admin.Migrations](v, "/migrations")
	imports, importsErr := v.imports()
	cleaners, cleanersErr := get[lifecycle.Status](v, "/lifecycle/status")
	if err := cmp.Or(err, cleanersErr, jobsErr, migrationsErr, importsErr); err != nil {
		return err
	}
	o := overview{
		Report: report, Kinds: kindBars(report), ByFormat: formatBars(report), Savings: savingsOf(report),
		Traffic: trafficOf(v.Requests()), Jobs: background.Jobs, Paused: cleaners.Paused,
		Migrations: slices.DeleteFunc(migrations.Migrations, func(m migration.Status) bool { return !atWork(m) && m.State != meta.MigrationPaused }),
		Imports:    slices.DeleteFunc(imports, func(m migration.ImportStatus) bool { return m.State.Ended() }),
	}
	for _, job := range o.Jobs {
		if job.LastError != "" {
			o.Failing++
		}
	}
	return render(v, "overview", "Overview", o)
}
