package console_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"

	"s3gateway/internal/layout"
)

func (b *tab) choose(name, content string) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), name)
	must(b.t, os.WriteFile(path, []byte(content), 0o600))
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#files"), []string{path}))
}

// These share one Chromium, which takes longer to start than most of them to run.
func TestInABrowser(t *testing.T) {
	newTab := startBrowser(t)
	t.Run("UploadEditConflictDiffRestore", func(t *testing.T) { uploadEditConflictDiffRestore(t, newTab) })
	t.Run("MigrationAndRollback", func(t *testing.T) { migrationAndRollback(t, newTab) })
	t.Run("RulePreview", func(t *testing.T) { rulePreview(t, newTab) })
	t.Run("NothingStoredRuns", func(t *testing.T) { nothingStoredRuns(t, newTab) })
	t.Run("Keyboard", func(t *testing.T) { byKeyboard(t, newTab) })
	t.Run("Tour", func(t *testing.T) { tourOfEveryPage(t, newTab) })
}

func uploadEditConflictDiffRestore(t *testing.T, newTab browser) {
	s := newSite(t)
	b := newTab(t, s, owner)
	b.press(`a[href="/buckets/site"]`)
	b.click("#open-upload")
	b.choose("a + b.txt", "draft")
	b.comesToSay("a + b.txt 5 B")
	equal(t, "the progress", evaluate[float64](b, `document.querySelector("#uploads progress").position`), 1)

	const uploaded = "\ufefftitle\r\nprice: 10\r\n"
	b.choose("a + b.txt", uploaded)
	b.comesToSay("Exists already")
	s.holds("a + b.txt", "draft")
	b.click("#replace")
	b.comesToSay("a + b.txt 21 B")
	s.holds("a + b.txt", uploaded)

	b.press("#listing a.item")
	b.press("#edit")
	b.do(chromedp.Focus(named("text")))
	evaluate[bool](b, `document.activeElement.setSelectionRange(99, 99), true`)
	b.do(chromedp.KeyEvent("stock: 3"))
	b.press("#save")
	b.says("Saved.", "Version 3", "by web-team from console")
	s.holds("a + b.txt", uploaded+"stock: 3")

	b.press("#edit")
	b.fill("text", "title\nprice: 11\n")
	s.put("a + b.txt", "title\r\nprice: 12\r\n")
	b.press("#save")
	b.says("Conflict", "−2 price: 12 +2 price: 11")
	s.holds("a + b.txt", "title\r\nprice: 12\r\n")
	b.press("#overwrite")
	s.holds("a + b.txt", "title\r\nprice: 11\r\n")

	b.press(`#version-5 a[href*="/diff"]`)
	b.says("version 4 → 5", "−2 price: 12 +2 price: 11")
	equal(t, "the two sides are side by side", evaluate[bool](b,
		`((a, b) => a.top === b.top && a.right < b.left)(...["del", "ins"].map((name) => document.querySelector(name).getBoundingClientRect()))`), true)
	b.press(`.heading a[href*="/object"]`)
	b.press("#version-2 " + action("/restore"))
	b.says("Restored as version 6")
	s.holds("a + b.txt", uploaded)
}

func migrationAndRollback(t *testing.T, newTab browser) {
	s := newSite(t)
	for i := range 3 {
		s.put(fmt.Sprint("file-", i), "content")
	}
	b := newTab(t, s, root)
	b.press(`nav a[href="/migrations"]`)
	b.press("#new-migration")
	b.fill("format", "3")
	b.fill("rate", "1KiB")
	b.press("#plan")
	b.says("To rewrite 3 blobs")
	b.press("#start")
	b.says("running")

	// The page is not loaded again, so only its script can learn of the end.
	s.call(root, "POST /api/v1/migrations/1/resume", `{"rate": 0}`).is(200)
	b.comesToSay("completed")
	b.says("3 of 3 blobs migrated", "Time left to roll back 7 days")
	equal(t, "encrypted blobs", s.blobsIn(layout.Encrypted), 3)

	b.press(action("/rollback"))
	b.says("3 blobs", "are destroyed")
	b.press("#confirm")
	b.comesToSay("3 of 3 blobs rolled back")
	equal(t, "blobs as they were", s.blobsIn(layout.Compressed), 3)
	s.holds("file-0", "content")
}

func rulePreview(t *testing.T, newTab browser) {
	s := newSite(t)
	s.agedHistory()
	b := newTab(t, s, owner)
	b.open("/buckets/site/lifecycle")
	b.press("#new-rule")
	b.fill("name", "tidy")
	b.fill("old_days", "30")
	b.press("#preview")
	b.says("Destroyed for good 2 versions (2 B)", "destroyed at once")

	// Enter previews again, and must never be what saves.
	b.load(chromedp.SendKeys(named("old_days"), "\r"))
	s.call(owner, "GET /site?lifecycle", "").is(404)
	b.press("#save")
	b.says("The rules were saved")
	eventually(t, "the removal", func() bool { return s.versionCount() == 3 })
}

func nothingStoredRuns(t *testing.T, newTab browser) {
	s := newSite(t)
	const svg = `<svg xmlns="http://www.w3.org/2000/svg" onload="window.hacked=1"/>`
	s.put(scriptKey, scriptKey, "Content-Type: text/html", "X-Amz-Meta-Note: "+scriptKey)
	s.put(scriptKey, svg, "Content-Type: image/svg+xml")
	b := newTab(t, s, owner)
	harmless := func(shown string) {
		t.Helper()
		b.says(shown)
		equal(t, "a stored script ran", evaluate[bool](b, `"hacked" in window`), false)
		equal(t, "scripts in the content", evaluate[int](b, `document.querySelectorAll("main script, main [onload]").length`), 0)
	}
	b.open("/buckets/site/activity")
	harmless(scriptKey)
	// The slash of the closing tag makes a folder.
	b.open("/buckets/site")
	harmless("<script>window.hacked=1</")
	b.press("#listing a.item")
	b.press("#listing a.item")
	harmless(svg)
	b.press("#version-1 a")
	harmless("x-amz-meta-note " + scriptKey)
	b.press("#compare")
	harmless(svg)
}

func byKeyboard(t *testing.T, newTab browser) {
	s := newSite(t)
	s.put("docs/old", "content")
	s.put("docs/new", "content")
	b := newTab(t, s, owner)
	focused := func() string { return evaluate[string](b, "document.activeElement.textContent") }
	b.open("/buckets/site?prefix=docs/")
	b.do(chromedp.KeyEvent("\t"))
	equal(t, "the first stop", focused(), "Skip to the content")
	b.do(chromedp.KeyEvent("\r"))
	for stops := 0; focused() != "Go back in time"; stops++ {
		if b.do(chromedp.KeyEvent("\t")); stops > 20 {
			t.Fatal("the tab key does not reach the time control")
		}
	}
	b.do(chromedp.KeyEvent("\r"))
	b.fill("at", "2030-03-04T10:00:01")
	b.load(chromedp.SendKeys(named("at"), "\r"))
	b.says("as it was at 2030-03-04 10:00:01 UTC")
	equal(t, "the objects then", evaluate[string](b, `[...document.querySelectorAll("#listing .item")].map((a) => a.textContent).join()`), "old")

	background := func() string { return evaluate[string](b, "getComputedStyle(document.body).backgroundColor") }
	before := background()
	b.do(chromedp.SendKeys(chromedp.CSS("#theme"), "\r"))
	equal(t, "the theme changes", background() != before, true)
	b.open("/buckets")
	equal(t, "the other theme lasts", background() != before, true)
}
