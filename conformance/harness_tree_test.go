package conformance

import (
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// The files of sampleTree that tests name.
const (
	plainFile = "plain.txt"
	oddFile   = "nested/a b+c&d=é%20(1).txt"
	largeFile = "nested/deeper/large.bin"
	spareFile = "spare.bin"
)

// fileTree holds the content of files by their paths, which are keys too.
type fileTree map[string]string

// sampleTree has a file large enough for clients to upload it in parts.
func sampleTree() fileTree {
	return fileTree{
		plainFile: "first draft\n",
		oddFile:   "a name that needs escaping\n",
		largeFile: noise(11<<20 + 1),
		spareFile: noise(100_000),
		"empty":   "",
	}
}

// writeDir puts the files in a new directory.
func (files fileTree) writeDir(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		noError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		noError(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return dir
}

// revise changes one file and removes another, here and in dir. The size
// changes, so no client needs a later modification time to notice.
func (files fileTree) revise(t *testing.T, dir string) {
	t.Helper()
	files[plainFile] = "second, longer draft\n"
	delete(files, spareFile)
	noError(t, os.WriteFile(filepath.Join(dir, plainFile), []byte(files[plainFile]), 0o600))
	noError(t, os.Remove(filepath.Join(dir, spareFile)))
}

func (files fileTree) names() []string { return slices.Sorted(maps.Keys(files)) }

// wantInDir checks that dir holds these files and no others.
func (files fileTree) wantInDir(t *testing.T, dir string) {
	t.Helper()
	got, root := fileTree{}, os.DirFS(dir)
	noError(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(root, name)
		got[name] = string(content)
		return err
	}))
	equal(t, "files", got.names(), files.names())
	for name, content := range files {
		sameContent(t, got[name], content)
	}
}

// wantInBucket looks with the tests' own client, so that a fault on the way up
// cannot be undone by its twin on the way down.
func (files fileTree) wantInBucket(t *testing.T, b *bucket) {
	t.Helper()
	equal(t, "keys", b.keys(t), files.names())
	for key, content := range files {
		b.wantContent(t, key, content)
	}
	if _, hasLarge := files[largeFile]; !hasLarge {
		return
	}
	if etag := value(b.head(t, largeFile).ETag); !strings.Contains(etag, "-") {
		t.Errorf("the ETag %s shows that the large file was not uploaded in parts", etag)
	}
}

// followURL sends a request to a URL that a client printed.
func (c *client) followURL(t *testing.T, method, printed, body string) reply {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, strings.TrimSpace(printed), strings.NewReader(body))
	noError(t, err)
	return c.send(t, req)
}
