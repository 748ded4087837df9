package console

import "net/http"

type serveFunc func(*visit) error

// route is one page or action. Only what changes nothing may be a GET.
type route struct {
	pattern string
	serve   serveFunc
	// form is the page that is shown again, as it was filled in, if serve fails.
	form serveFunc
	// public needs no sign-in.
	public bool
	// script is called by the console's script, which wants errors as plain text.
	script bool
}

func routes() []route {
	const bucket, migration = "/buckets/{bucket}", "/migrations/{id}"
	return []route{
		{pattern: "/", serve: notFound},
		{pattern: "GET /sign-in", serve: signInPage, public: true},
		{pattern: "POST /sign-in", serve: signIn, form: signInPage, public: true},
		{pattern: "POST /sign-out", serve: signOut},
		{pattern: "GET /{$}", serve: overviewPage},

		{pattern: "GET /buckets", serve: bucketsPage},
		{pattern: "POST /buckets", serve: createBucket, form: bucketsPage},
		{pattern: "GET " + bucket, serve: browsePage},
		{pattern: "GET " + bucket + "/upload", serve: checkUpload, script: true},
		{pattern: "PUT " + bucket + "/upload", serve: upload, script: true},
		{pattern: "GET " + bucket + "/activity", serve: activityPage},
		{pattern: "GET " + bucket + "/settings", serve: settingsPage},
		{pattern: "POST " + bucket + "/versioning", serve: setVersioning, form: settingsPage},
		{pattern: "POST " + bucket + "/policy", serve: savePolicy, form: settingsPage},
		{pattern: "POST " + bucket + "/policy/remove", serve: removePolicy, form: settingsPage},
		{pattern: "POST " + bucket + "/remove", serve: deleteBucket, form: settingsPage},

		{pattern: "GET " + bucket + "/object", serve: objectPage},
		{pattern: "GET " + bucket + "/download", serve: download},
		{pattern: "GET " + bucket + "/diff", serve: diffPage},
		{pattern: "GET " + bucket + "/edit", serve: editPage},
		{pattern: "POST " + bucket + "/edit", serve: saveEdit, form: editPage},
		{pattern: "GET " + bucket + "/share", serve: sharePage},
		{pattern: "POST " + bucket + "/share", serve: share, form: sharePage},
		{pattern: "POST " + bucket + "/delete", serve: deleteObject, form: objectPage},
		{pattern: "POST " + bucket + "/delete-version", serve: deleteVersion, form: objectPage},
		{pattern: "POST " + bucket + "/undelete", serve: undelete, form: objectPage},
		{pattern: "POST " + bucket + "/restore", serve: restore, form: objectPage},
		{pattern: "POST " + bucket + "/pin", serve: pin(true), form: objectPage},
		{pattern: "POST " + bucket + "/unpin", serve: pin(false), form: objectPage},
		{pattern: "POST " + bucket + "/archive", serve: archive(true), form: objectPage},
		{pattern: "POST " + bucket + "/unarchive", serve: archive(false), form: objectPage},

		{pattern: "GET " + bucket + "/snapshots", serve: snapshotsPage},
		{pattern: "POST " + bucket + "/snapshots", serve: publishSnapshot, form: snapshotsPage},
		{pattern: "GET " + bucket + "/snapshots/compare", serve: comparePage},
		{pattern: "POST " + bucket + "/snapshots/delete", serve: deleteSnapshot, form: snapshotsPage},

		{pattern: "GET " + bucket + "/lifecycle", serve: rulesPage},
		{pattern: "GET " + bucket + "/lifecycle/rule", serve: ruleFormPage},
		{pattern: "POST " + bucket + "/lifecycle/rule", serve: submitRuleForm, form: ruleFormPage},
		{pattern: "GET " + bucket + "/lifecycle/text", serve: ruleTextPage},
		{pattern: "POST " + bucket + "/lifecycle/text", serve: submitRuleText, form: ruleTextPage},
		{pattern: "POST " + bucket + "/lifecycle/remove", serve: removeRule, form: rulesPage},
		{pattern: "GET /tiers", serve: tiersPage},
		{pattern: "POST /tiers", serve: setTier, form: tiersPage},
		{pattern: "POST /tiers/assign", serve: assignTier, form: tiersPage},
		{pattern: "POST /tiers/unassign", serve: unassignTier, form: tiersPage},
		{pattern: "POST /tiers/remove", serve: removeTier, form: tiersPage},
		{pattern: "POST /tiers/prune", serve: prune, form: tiersPage},

		{pattern: "GET /migrations", serve: migrationsPage},
		{pattern: "GET /migrations/new", serve: planPage},
		{pattern: "POST /migrations/new", serve: submitPlan, form: planPage},
		{pattern: "GET " + migration, serve: migrationPage},
		{pattern: "POST " + migration + "/pause", serve: pauseMigration, form: migrationPage},
		{pattern: "POST " + migration + "/resume", serve: resumeMigration, form: migrationPage},
		{pattern: "POST " + migration + "/cancel", serve: cancelMigration, form: migrationPage},
		{pattern: "POST " + migration + "/rollback", serve: rollBack, form: migrationPage},
		{pattern: "POST " + migration + "/cleanup", serve: cleanUp, form: migrationPage},

		{pattern: "GET /imports", serve: importsPage},
		{pattern: "GET /imports/new", serve: importPlanPage},
		{pattern: "POST /imports/new", serve: submitImportPlan, form: importPlanPage},
		{pattern: "GET /imports/{id}", serve: importPage},
		{pattern: "POST /imports/{id}/stop", serve: stopImport, form: importPage},
		{pattern: "POST /imports/{id}/resume", serve: resumeImport, form: importPage},

		{pattern: "GET /users", serve: usersPage},
		{pattern: "POST /users", serve: addUser, form: usersPage},
		{pattern: "POST /users/keys", serve: addKey, form: usersPage},
		{pattern: "POST /users/remove", serve: removeUserOrKey, form: usersPage},
	}
}

// Routes returns the pattern of every route that needs a sign-in, for tests that
// must cover them all.
func Routes() (all []string) {
	for _, rt := range routes() {
		if !rt.public && rt.pattern != "/" {
			all = append(all, rt.pattern)
		}
	}
	return all
}

func notFound(*visit) error { return problemf(http.StatusNotFound, "The console has no such page.") }
