package console

import (
	"fmt"
	"net/http"
	"slices"

	"s3gateway/internal/admin"
	"s3gateway/meta"
	"s3gateway/migration"
)

func atWork(m migration.Status) bool { return m.State == meta.MigrationRunning || m.Sweeping }

type migrationList struct {
	Migrations []migration.Status
	AtWork     bool
}

func migrationsPage(v *visit) error {
	all, err := get[admin.Migrations](v, "/migrations")
	if err != nil {
		return err
	}
	slices.Reverse(all.Migrations)
	return render(v, "migrations", "Migrations", migrationList{all.Migrations, slices.ContainsFunc(all.Migrations, atWork)})
}

// migrationID returns the migration in the path, and its address, which is the same
// in the console and in the admin API.
func (v *visit) migrationID() (id meta.MigrationID, path string, err error) {
	if id.UnmarshalText([]byte(v.r.PathValue("id"))) != nil {
		err = problemf(http.StatusNotFound, "There is no such migration.")
	}
	return id, "/migrations/" + id.String(), err
}

type migrationView struct {
	migration.Status
	Link   link
	AtWork bool
	// Copied includes what is not swapped in yet.
	Copied int64
}

func migrationPage(v *visit) error {
	id, path, err := v.migrationID()
	if err != nil {
		return err
	}
	status, err := get[migration.Status](v, path)
	if err != nil {
		return err
	}
	return render(v, "migration", fmt.Sprint("Migration ", id), migrationView{status, link(path), atWork(status), status.Migrated.Bytes + status.CopyingBytes})
}

// act makes one call on a migration or import, and returns to its page.
func act[In any](v *visit, path, verb string, in In) error {
	if _, err := post[none](v, path+"/"+verb, in); err != nil {
		return err
	}
	return v.redirect(link(path))
}

// steer is act for the migration in the path.
func steer[In any](v *visit, verb string, in In) error {
	_, path, err := v.migrationID()
	if err != nil {
		return err
	}
	return act(v, path, verb, in)
}

func pauseMigration(v *visit) error { return steer(v, "pause", none{}) }

func resumeMigration(v *visit) error {
	f := fields{Values: v.form}
	resume := admin.Resume{Rate: f.rate()}
	if f.err != nil {
		return f.err
	}
	return steer(v, "resume", resume)
}

func cancelMigration(v *visit) error {
	id, path, err := v.migrationID()
	if err != nil || v.confirmed() {
		return steer(v, "cancel", none{})
	}
	return v.confirm(confirmation{
		Title: fmt.Sprintf("Cancel migration %v?", id), Verb: "Cancel migration", Back: link(path), Gentle: true,
		Consequences: []string{"It stops, and cannot be resumed.", "Nothing is destroyed: what it has done stays, and can be rolled back."},
	})
}

func rollBack(v *visit) error {
	id, path, err := v.migrationID()
	if err != nil || v.confirmed() {
		return steer(v, "rollback", migration.RollbackRequest{})
	}
	plan, err := post[migration.Rollback](v, path+"/rollback", migration.RollbackRequest{DryRun: true})
	if err != nil {
		return err
	}
	c := confirmation{Title: fmt.Sprintf("Roll back migration %v?", id), Verb: "Roll back", Back: link(path), Consequences: []string{
		"The migration stops if it is still running.",
		"The old copies of " + amount(plan.Restore, "blob") + " are put back to use, and those that the migration made are destroyed.",
		"No client's write is undone.",
	}}
	if plan.Cleaned > 0 {
		c.Consequences = append(c.Consequences, "It is too late for "+plural(plan.Cleaned, "blob")+" whose old copies have been cleaned up.")
	}
	return v.confirm(c)
}

func cleanUp(v *visit) error {
	id, path, err := v.migrationID()
	if err != nil {
		return err
	}
	plan, err := post[migration.Cleanup](v, "/migrations/cleanup", migration.CleanupRequest{ID: id, Now: true, DryRun: !v.confirmed()})
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return v.redirect(link(path))
	}
	return v.confirm(confirmation{Title: fmt.Sprintf("Clean up migration %v now?", id), Verb: "Clean up", Back: link(path), Consequences: []string{
		"The old copies of " + amount(plan.Free, "blob") + " are destroyed, each after its replacement has been read and found right.",
		"After that they can no longer be rolled back.",
	}})
}
