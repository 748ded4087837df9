package server_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/access"
	"s3gateway/internal/admin"
	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/proctest"
	"s3gateway/internal/server"
	"s3gateway/internal/workload"
)

const (
	backupDir = "/served"
	// lookedAt has versions, a deleted key, an upload, a snapshot, a tier and a migration.
	// unversioned has one key.
	lookedAt, unversioned = "looked-at", "unversioned"
)

// backupSite serves a backup. Its jobs rest, so only requests can change it.
type backupSite struct {
	*site
	fill     *strings.Replacer
	pristine *vfs.MemFS
	// source has deleted a key since its bucket was imported.
	source *site
	// before is the index's records and the other files, as they were after the start.
	before map[string]string
}

func newBackupSite(t *testing.T) *backupSite {
	disk := vfs.NewCrashableMem()
	s := newSite(t, func(c *server.Config) { c.Engine.FS = disk })
	b := &backupSite{site: s, fill: s.furnish(lookedAt)}
	s.want(200, owner, "PUT /"+unversioned, "")
	for _, key := range []string{lookedAt + "/k", lookedAt + "/deleted", lookedAt + "/loose", lookedAt + "/loose", unversioned + "/k"} {
		s.want(200, owner, "PUT /"+key, "other content")
	}
	s.want(204, owner, "DELETE /"+lookedAt+"/deleted", "")
	s.want(200, root, "POST /api/v1/snapshots", `{"bucket": "`+lookedAt+`", "prefix": "k"}`)
	s.want(200, root, "POST /api/v1/tiers", `{"name": "unused", "max_versions": 5}`)
	s.want(200, root, "POST /api/v1/tiers/assign", `{"tier": "free", "bucket": "`+lookedAt+`", "prefix": "loose"}`)
	s.want(200, root, "POST /api/v1/migrations", `{"to_format": 3, "rate": 0}`)
	workload.Eventually(t, "the migration completes", func() bool {
		return strings.Contains(s.want(200, root, "GET /api/v1/migrations/1", "").body, `"completed"`)
	})
	b.importFromAnotherSite()
	s.want(200, root, "POST /api/v1/lifecycle/run", "")
	s.want(200, root, "POST /api/v1/backup", `{"dir": "`+backupDir+`"}`)
	b.pristine = disk.CrashClone(vfs.CrashCloneCfg{})
	s.config.Engine.Dir = backupDir
	b.reset()
	return b
}

const sourceCredentials = `"credentials": {"access_key": "root", "secret_key": "secret-of-root"}`

func (b *backupSite) importFromAnotherSite() {
	b.source = newSite(b.t)
	for _, line := range []string{"PUT /source", "PUT /source/kept", "PUT /source/deleted"} {
		b.source.want(200, root, line, "")
	}
	b.want(200, root, "POST /api/v1/imports", `{"source": {"endpoint": "`+b.source.S3URL()+`", "bucket": "source"}, "bucket": "imported", `+sourceCredentials+`}`)
	workload.Eventually(b.t, "the import completes", func() bool {
		return strings.Contains(b.want(200, root, "GET /api/v1/imports/1", "").body, `"completed"`)
	})
	b.source.want(204, root, "DELETE /source/deleted", "")
}

func (b *backupSite) disk() *vfs.MemFS { return b.config.Engine.FS.(*vfs.MemFS) }

// reset serves a fresh copy of the backup.
func (b *backupSite) reset() {
	b.stop()
	b.config.Engine.FS = b.pristine.CrashClone(vfs.CrashCloneCfg{})
	b.start()
	b.before = b.contents()
}

// contents reads the index by its records, since Pebble rearranges its files at will.
func (b *backupSite) contents() map[string]string {
	b.t.Helper()
	all, disk := make(map[string]string), b.disk().CrashClone(vfs.CrashCloneCfg{})
	b.readFiles(b.disk(), backupDir, all)
	index, err := pebblekv.Open(pebblekv.Options{FS: disk, Dir: backupDir + "/index", ReadOnly: true, Secondary: true, Log: slog.New(slog.DiscardHandler)})
	b.must(err)
	b.must(index.View(b.t.Context(), func(r kv.Reader) error {
		c, err := r.Range([]byte{1}, []byte{0xff})
		b.must(err)
		for ok := c.Seek(nil); ok; ok = c.Next() {
			value, err := c.Value()
			b.must(err)
			all[fmt.Sprintf("record %q", c.Key())] = string(value)
		}
		return c.Close()
	}))
	b.must(index.Close())
	return all
}

func (b *backupSite) readFiles(disk vfs.FS, dir string, into map[string]string) {
	names, err := disk.List(dir)
	b.must(err)
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return name == "index" }) {
		path := disk.PathJoin(dir, name)
		info, err := disk.Stat(path)
		if b.must(err); info.IsDir() {
			b.readFiles(disk, path, into)
			continue
		}
		content, err := durable.ReadFile(disk, path)
		b.must(err)
		into[path] = string(content)
	}
}

// changes names what differs from the start.
func (b *backupSite) changes() (changed []string) {
	now := b.contents()
	either := maps.Clone(now)
	maps.Copy(either, b.before)
	for name := range either {
		was, had := b.before[name]
		if is, has := now[name]; had != has || was != is {
			changed = append(changed, name)
		}
	}
	return changed
}

func (b *backupSite) expectNoChange(what string) {
	b.t.Helper()
	if changed := b.changes(); len(changed) > 0 {
		b.t.Errorf("%s changed %v", what, changed)
		b.reset()
	}
}

// try makes a call that must change nothing if it is refused, and reports whether it was.
func (b *backupSite) try(who caller, name string, r row) (refused bool) {
	b.t.Helper()
	signer, body := who, b.fill.Replace(r.body)
	if name == "PostObject" {
		signer, body = anonymous, form(who)
	}
	line := b.fill.Replace(r.line)
	got := b.call(signer, line, body, strings.Split(b.fill.Replace(strings.Join(append(r.headers, "Accept: */*"), "\n")), "\n")...)
	refused = got.status >= http.StatusBadRequest || got.between("Code") != ""
	switch {
	case refused, strings.HasPrefix(line, "GET "), strings.HasPrefix(line, "HEAD "):
		b.expectNoChange(fmt.Sprintf("%s %v as %q, which got %d,", line, r.headers, who, got.status))
	case len(b.changes()) > 0:
		b.reset()
	}
	return refused
}

func TestLookingChangesNothing(t *testing.T) {
	b := newBackupSite(t)
	b.walkRefusals()
	b.walkAdminDryRuns()
	b.walkCommands()
	b.tryWritesThatChangeNothing()

	// The comparison can fail, and a real write shows what is at stake.
	b.want(200, owner, "PUT /"+unversioned+"/k?tagging", "<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>")
	if len(b.changes()) < 2 || engine.IsBackupDir(b.disk(), backupDir) {
		t.Error("a write changed nothing")
	}
}

// walkRefusals sends every route as every caller, and as root with each kind of mistake.
func (b *backupSite) walkRefusals() {
	replacing := func(old, replacement string) func(row) row {
		return func(r row) row {
			r.line, r.body = strings.ReplaceAll(r.line, old, replacement), strings.ReplaceAll(r.body, old, replacement)
			return r
		}
	}
	adding := func(header string) func(row) row {
		return func(r row) row { r.headers = append(slices.Clip(r.headers), header); return r }
	}
	mistakes := map[string]func(row) row{
		"no such bucket": replacing("{b}", "absent"), "no such key": replacing("/k?", "/none?"), "no such upload": replacing("{u}", "none"),
		"a broken body":       func(r row) row { r.body = "<{"; return r },
		"a failed condition":  adding(`If-Match: "other"`),
		"a wrong checksum":    adding("X-Amz-Checksum-Crc32: AAAAAQ=="),
		"another's bucket":    adding("X-Amz-Expected-Bucket-Owner: bob"),
		"a lock without lock": func(r row) row { return adding("X-Amz-Object-Lock-Legal-Hold: ON")(replacing("{b}", unversioned)(r)) },
	}
	refusals := make(map[string]int)
	for name, r := range rows() {
		for _, who := range []caller{anonymous, stranger, readOnly, noDelete, owner, root} {
			if refused := b.try(who, name, r); !refused && who != root && !slices.Contains(r.allowed, who) {
				b.t.Errorf("%s as %q was not refused", name, who)
			}
		}
		b.try(noDelete, name, replacing("{b}", unversioned)(r))
		for kind, mistake := range mistakes {
			if wrong := mistake(r); !reflect.DeepEqual(wrong, r) && b.try(root, name, wrong) {
				refusals[kind]++
			}
		}
	}
	if len(refusals) != len(mistakes) {
		b.t.Errorf("some mistakes were never refused: %v", refusals)
	}
}

func (b *backupSite) tryWritesThatChangeNothing() {
	calls := map[string]string{
		"DELETE /" + unversioned + "/none":   "",
		"DELETE /" + lookedAt + "/k?tagging": "",
		"PUT /" + lookedAt + "?versioning":   fmt.Sprintf(versioningBody, "Enabled"),
		"POST /" + unversioned + "?delete":   "<Delete><Object><Key>none</Key></Object></Delete>",
		"POST /api/v1/pin":                   `{"bucket": "` + lookedAt + `", "key": "k", "version": "1", "pinned": false}`,
		"POST /api/v1/prune":                 `{"bucket": "` + unversioned + `"}`,
		"POST /api/v1/undelete":              `{"bucket": "` + lookedAt + `", "key": "k", "recursive": true}`,
		"POST /api/v1/bucket-settings":       `{"bucket": "` + lookedAt + `", "skip_unchanged": false}`,
		"POST /api/v1/migrations/cleanup":    "",
	}
	for _, setting := range []string{"tagging", "cors", "policy", "lifecycle", "encryption", "publicAccessBlock", "ownershipControls"} {
		calls["DELETE /"+lookedAt+"?"+setting] = ""
	}
	for line, body := range calls {
		if got := b.call(root, line, body); got.status >= http.StatusMultipleChoices {
			b.t.Errorf("%s got %d %s", line, got.status, got.body)
		}
		b.expectNoChange(line)
	}
}

// walkAdminDryRuns makes every call that only reads, and every dry run, with something to find.
func (b *backupSite) walkAdminDryRuns() {
	const bucket = `"bucket": "` + lookedAt + `"`
	dryRuns := map[string]string{
		"/archive":                       bucket + `, "key": "k", "archived": true`,
		"/lifecycle/rules":               bucket + `, "rules": "` + base64.StdEncoding.EncodeToString([]byte(rulesBody)) + `"`,
		"/imports/{id}/mirror-deletions": sourceCredentials,
		"/pin":                           bucket + `, "key": "loose", "version": "1", "pinned": true`,
		"/migrations/cleanup":            `"now": true`,
		"/migrations/{id}/rollback":      `"object": null`,
		"/prune":                         bucket,
		"/purge":                         bucket + `, "key": "loose"`,
		"/restore":                       bucket + `, "key": "loose", "version": "1"`,
		"/restores":                      bucket + `, "at": "2020-01-01T00:00:00Z"`,
		"/snapshots/delete":              bucket + `, "number": 1`,
		"/tiers":                         `"name": "free", "max_age": "1s"`,
		"/tiers/assign":                  bucket + `, "tier": "unused"`,
		"/tiers/remove":                  `"name": "unused"`,
		"/undelete":                      bucket + `, "recursive": true`,
		"/users/remove":                  `"access_key": "bob"`,
	}
	for _, call := range admin.Describe() {
		name := call.Method + " " + call.Path
		line := strings.ReplaceAll(name, "{id}", "1")
		if r := rows()[name]; call.Effect == access.Reads {
			b.call(root, b.fill.Replace(r.line), b.fill.Replace(r.body))
			b.expectNoChange(name)
		}
		if !takesDryRun(call.Body) {
			continue
		}
		fields, known := dryRuns[strings.TrimPrefix(call.Path, "/api/v1")]
		if !known {
			b.t.Errorf("%s has a dry run that this test lacks", name)
			continue
		}
		b.want(200, root, line, `{"dry_run": true, `+fields+`}`)
		b.expectNoChange("the dry run of " + name)
	}
}

func takesDryRun(body reflect.Type) bool {
	decoder := json.NewDecoder(strings.NewReader(`{"dry_run": true}`))
	decoder.DisallowUnknownFields()
	return decoder.Decode(reflect.New(body).Interface()) == nil
}

// walkCommands runs every command that has --dry-run: with that flag, and then for real by
// somebody who may not.
func (b *backupSite) walkCommands() {
	program, path := proctest.Build(b.t), "s3://"+lookedAt
	rules := filepath.Join(b.t.TempDir(), "rules.xml")
	b.must(os.WriteFile(rules, []byte(rulesBody), 0o600))
	run := func(who caller, line string) (string, error) {
		cmd := exec.CommandContext(b.t.Context(), program, strings.Fields(line)...)
		cmd.Env = []string{"GATEWAY_ADMIN=" + b.AdminURL(), "AWS_ACCESS_KEY_ID=" + string(who), "AWS_SECRET_ACCESS_KEY=" + who.secret(), "AWS_EC2_METADATA_DISABLED=true"}
		cmd.Env = append(cmd.Env, "GATEWAY_SOURCE_ACCESS_KEY="+string(root), "GATEWAY_SOURCE_SECRET_KEY="+root.secret())
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	arguments := map[string][]string{
		"archive": {path + "/k"}, "unarchive": {path + "/k"}, "undelete": {path + "/deleted"},
		"restore":    {path + "/loose --version 1", path + " --at " + time.Now().UTC().Add(-time.Hour).Format(time.RFC3339)},
		"purge":      {path + "/loose", path + "/lo --recursive"},
		"prune":      {path},
		"key remove": {string(stranger)}, "user remove": {"bob"},
		"import": {"s3://source s3://copy --endpoint " + b.source.S3URL()}, "import mirror-deletions": {"1"},
		"unpin":         {path + "/loose --version 1"},
		"lifecycle set": {path + " --rules " + rules},
		"migrate start": {"--to-format 2"}, "migrate rollback": {"1", "1 " + path + "/loose"}, "migrate cleanup": {"--now"},
		"snapshot delete": {path + " 1"},
		"tier set":        {"free --max-age 1s"}, "tier assign": {"unused " + path}, "tier remove": {"unused"},
	}
	var walk func(command string)
	walk = func(command string) {
		offered, err := run(root, "__complete "+command+" --dry-ru")
		if b.must(err); strings.HasPrefix(offered, "--dry-run") && arguments[command] == nil {
			b.t.Errorf("gateway %s has a dry run that this test lacks", command)
		}
		help, err := run(root, command+" --help")
		b.must(err)
		_, listed, _ := strings.Cut(help, "Available Commands:\n")
		listed, _, _ = strings.Cut(listed, "\n\n")
		for line := range strings.Lines(listed) {
			walk(strings.TrimSpace(command + " " + strings.Fields(line)[0]))
		}
		for _, args := range arguments[command] {
			line := command + " " + args
			if out, err := run(root, line+" --dry-run"); err != nil {
				b.t.Errorf("gateway %s --dry-run: %v\n%s", line, err, out)
			}
			if out, err := run(stranger, line); err == nil {
				b.t.Errorf("a stranger ran gateway %s:\n%s", line, out)
			}
			b.expectNoChange("gateway " + line)
		}
		delete(arguments, command)
	}
	walk("")
	if len(arguments) > 0 {
		b.t.Errorf("the walk missed %v", slices.Collect(maps.Keys(arguments)))
	}
}
