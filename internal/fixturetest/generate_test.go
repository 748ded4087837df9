package fixturetest

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

var generate = flag.String("generate", "", "write a new fixture of this name, such as format-1 or format-1-b") //nolint:gochecknoglobals // It is a flag.

// TestGenerate is not parallel, so the tests that are wait for it, and test its fixture too.
func TestGenerate(t *testing.T) {
	if *generate == "" {
		t.Skip("give -generate NAME to write a fixture")
	}
	if !isOfThisFormat(*generate) || filepath.Base(*generate) != *generate {
		t.Fatalf("the name must be format-%d, or that with a dash and a word", meta.StoreFormat)
	}
	folder := filepath.Join(fixturesDir, *generate)
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("%s exists, and is never overwritten: choose another name, or remove it if it was never released", folder)
	}
	cleanAWSEnvironment(t)

	a := newAuthor(t)
	a.writeUsers()
	for _, format := range []layout.Format{layout.Plain, layout.Encrypted, layout.Archive, layout.Compressed} {
		a.restart(format)
		a.writeFormat(format)
	}
	a.writeAttributes()
	a.writeEncrypted()
	a.rotateMasterKey()
	a.writeAccess()
	a.writeLocks()
	a.writeHistory()
	a.writeTiers()
	a.writeMigrations()
	a.tidyUp()

	// From here on, writes are only in Pebble's log and in the checkpoint's.
	a.restart(layout.Compressed)
	a.run("checkpoint")
	a.writeUploads()
	a.writeImports()
	a.leaveWorkQueued()
	a.run("checkpoint-log")
	_, err := a.engine.Backup(t.Context(), engine.BackupOptions{Dir: backupDir, Files: []string{auth.RootKeyFile}})
	must(t, err)

	a.survey()
	a.close()
	store, err := archive(a.disk, dataDir, secondBackend, backupDir)
	must(t, err)
	a.surveyLater()
	a.want.Shared = freezeSharedIndex(t, a.want.Now)
	expected := marshalByLine(t, a.want)
	if t.Failed() {
		return
	}
	must(t, os.MkdirAll(folder, 0o750))
	must(t, errors.Join(os.WriteFile(filepath.Join(folder, archiveName), store, 0o600), os.WriteFile(filepath.Join(folder, expectationsName), expected, 0o600)))
}

// cleanAWSEnvironment keeps this machine's settings from the client that an import uses.
func cleanAWSEnvironment(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
}

// marshalByLine gives each exchange and record a line. Indenting would double the size.
func marshalByLine(t *testing.T, want expectations) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	must(t, encoder.Encode(want))
	content := out.Bytes()
	// Within a string, these quotes would be escaped.
	for _, start := range []string{`{"request":`, `"blob `, `"pack `, `"queue `, `"shared_index":`} {
		content = bytes.ReplaceAll(content, []byte(","+start), slices.Concat([]byte(",\n"), []byte(start)))
	}
	return content
}
