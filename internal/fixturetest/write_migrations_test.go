package fixturetest

import (
	"fmt"
	"net/http"
	"time"

	"s3gateway/meta"
	"s3gateway/migration"
)

func (a *author) writeMigrations() {
	a.newVersionedBucket("/migrated")
	for _, key := range []string{"grace/draft", "twice", "cleaned", "undone", "paused/a", "paused/b", "paused/c"} {
		content := text(key, kib)
		if key == "grace/draft" {
			a.store(put("/migrated/"+key, draft(1), nil))
			content = draft(2)
		}
		a.store(put("/migrated/"+key, content, nil))
		a.ask(http.StatusOK, get(api+"/versions?bucket=migrated&key="+key))
	}
	deleted := a.store(put("/migrated/grace/deleted", "its plain copy leaves a pack to erase", nil))
	a.packDeltas()

	a.want.InGrace = a.migrate(`"bucket":"migrated","prefix":"grace/","to_format":3,"to_backend":"second"`)
	a.change(remove(deleted))
	a.order(a.migrate(`"bucket":"migrated","prefix":"undone","to_format":1`), "rollback")
	// The later migration is in the way of this rollback, which leaves a note.
	earlier := a.migrate(`"bucket":"migrated","prefix":"twice","to_format":3`)
	a.migrate(`"bucket":"migrated","prefix":"twice","to_format":4`)
	a.order(earlier, "rollback")
	a.requestCleanup(a.migrate(`"bucket":"migrated","prefix":"cleaned","to_format":3,"from_backend":"local"`))
	a.run("migration-sweep")

	rekeyed := a.migrate(`"bucket":"format-4","prefix":"text","rekey":true`)

	// At this rate a step is one blob, so the pause leaves a cursor.
	a.want.Paused = a.startMigration(`"bucket":"migrated","prefix":"paused/","to_format":3,"rate":32768,"workers":1`)
	_, err := a.job("migrate").Step(a.t.Context())
	must(a.t, err)
	a.order(a.want.Paused, "pause")
	// This sweep stays queued.
	a.requestCleanup(rekeyed)
}

func (a *author) startMigration(fields string) meta.MigrationID {
	id := call[migration.Status](a.gateway, post(api+"/migrations", "{"+fields+"}")).ID
	a.ask(http.StatusOK, get(fmt.Sprint(api, "/migrations/", id)))
	return id
}

func (a *author) migrate(fields string) meta.MigrationID {
	id := a.startMigration(fields)
	a.clock.Advance(time.Hour)
	a.run("migrate")
	return id
}

func (a *author) order(id meta.MigrationID, what string) {
	a.change(post(fmt.Sprint(api, "/migrations/", id, "/", what), ""))
	a.run("migration-sweep")
}

func (a *author) requestCleanup(id meta.MigrationID) {
	a.change(post(api+"/migrations/cleanup", fmt.Sprintf(`{"id":"%v","now":true}`, id)))
}
