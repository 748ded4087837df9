package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// guideBlock returns a page's code blocks in a language, of which there must be some.
func guideBlock(t *testing.T, page, language string) (blocks []string) {
	text, err := os.ReadFile(filepath.Join("..", "..", "docs", page))
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no %s blocks: %v", page, language, err)
	}
	return blocks
}

// runGuide runs a page's shell blocks between two scripts. `gateway serve`
// restarts the server, and /mnt stands for the test's own directory.
func runGuide(t *testing.T, page, before, after string) {
	script := before
	for _, block := range guideBlock(t, page, "sh") {
		for line := range strings.Lines(strings.ReplaceAll(block, "/mnt/", "$WORK/")) {
			if flags, ok := strings.CutPrefix(line, "gateway serve"); ok {
				script += "stop-server\nserve" + flags
			} else {
				script += "exec " + line
			}
		}
	}
	file := filepath.Join(t.TempDir(), "guide.txtar")
	if err := os.WriteFile(file, []byte(script+after), 0o600); err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Files: []string{file}, Setup: setUpScript, Cmds: scriptCommands()})
}

func TestMigrationGuide(t *testing.T) {
	before := "serve --format 1 --default-versioning\ns3 mb photos\ns3 put photos/cat.jpg meow\n"
	// Enough that the guide's slow migration is still running when it is paused.
	for i := range 300 {
		before += fmt.Sprintf("s3 put photos/%d content %d\n", i%100, i)
	}
	runGuide(t, "migration.md", before+"s3 versions photos\ncp stdout listing\n", `
stdout '^local +0 B +0 B'
stdout '^3 +disk2 +301 '
stdout '^migration versions +0 '
s3 versions photos
cmp stdout listing
s3 get photos/cat.jpg
stdout ^meow$
exec gateway check --read-data
`)
}

func TestLifecycleGuide(t *testing.T) {
	before := "serve --default-versioning\ns3 mb site\n" + strings.Repeat("s3 put site/index.html page\n", 6)
	runGuide(t, "lifecycle.md", before, `
s3 versions site
stdout -count=3 ^index.html
-- lifecycle.json --
`+guideBlock(t, "lifecycle.md", "json")[0])
}
