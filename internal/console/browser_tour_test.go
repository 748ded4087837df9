package console_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/units"
)

const pricing = `{
  "currency": "EUR",
  "plans": [
    {"name": "starter", "monthly": %d, "seats": 3},
    {"name": "team", "monthly": %d, "seats": 25}%s
  ],
  "trial_days": 14
}
`

// furnish fills the store with some weeks of a small site's life.
func (s *site) furnish() {
	const json, deploy = "Content-Type: application/json", "X-Request-Source: deploy"
	var log strings.Builder
	for day := range 6 {
		for i := range 1500 {
			fmt.Fprintf(&log, "2030-03-%02d GET /items/%x 200 %d\n", day+4, enginetest.Noise(uint64(day*1500+i), 6), i*7919%100000)
		}
		s.put("logs/access.log", log.String(), "X-Request-Source: log-shipper")
		s.clock.Advance(6*units.Day + 67*time.Minute)
	}
	s.put("config/pricing.json", fmt.Sprintf(pricing, 9, 49, ""), json, deploy)
	s.put("index.html", "<!doctype html>\n<h1>Welcome</h1>\n", "Content-Type: text/html", deploy)
	s.put("old-offer.html", "<p>Spring offer</p>\n", deploy)
	s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site", "note": "Before the spring launch"}`).is(200)
	s.clock.Advance(26 * time.Hour)
	s.put("config/pricing.json", fmt.Sprintf(pricing, 12, 49, ""), json, "X-Request-Source: cms")
	s.call(owner, "PUT /site/config/pricing.json?tagging", "<Tagging><TagSet><Tag><Key>review</Key><Value>approved</Value></Tag></TagSet></Tagging>").is(200)
	s.clock.Advance(5 * time.Hour)
	s.put("config/pricing.json", fmt.Sprintf(pricing, 12, 59, ",\n"+`    {"name": "business", "monthly": 199, "seats": 100}`), json, deploy, "Cache-Control: max-age=300", "X-Amz-Meta-Release: 2030.4")
	s.call(root, "POST /api/v1/pin", `{"bucket": "site", "key": "config/pricing.json", "version": "1", "pinned": true}`).is(200)
	s.call(owner, "DELETE /site/old-offer.html", "").is(204)
	s.put("report-2029.pdf", string(enginetest.Noise(1, 300<<10)), "X-Amz-Storage-Class: GLACIER")
	s.put(strings.Repeat("a-very-long-name-", 8)+".txt", "long")

	banner, encoded := image.NewRGBA(image.Rect(0, 0, 250, 100)), new(bytes.Buffer)
	for i := range 250 * 100 {
		banner.Set(i%250, i/250, color.RGBA{uint8(i % 250), uint8(90 + i/250), 220, 255})
	}
	must(s.t, png.Encode(encoded, banner))
	s.put("assets/banner.png", encoded.String(), "Content-Type: image/png")
	s.call(owner, "PUT /site?lifecycle", strings.Replace(tidyRule, "30", "90", 1)).is(200)
	s.call(owner, "PUT /site?policy", policy(statement("Allow", "billing-app", `"s3:GetObject"`, ""))).is(204)
	s.call(root, "POST /api/v1/tiers/assign", `{"tier": "tier2", "bucket": "site"}`).is(200)
	s.call(owner, "PUT /drafts", "").is(200)
	s.versionedBucket(stranger, "invoices")
	s.call(stranger, "PUT /invoices/2030/march.pdf", string(enginetest.Noise(2, 200<<10))).is(200)
	s.call(root, "POST /api/v1/compact", "").is(200)
	s.call(root, "POST /api/v1/migrations", `{"bucket": "invoices", "to_format": 3}`).is(200)
	eventually(s.t, "the migration", func() bool { return s.blobsIn(layout.Encrypted) == 1 })
	for minute := range 58 {
		s.clock.Advance(time.Minute)
		for i := range 3 + minute/12 + minute*minute%5 {
			s.call(owner, []string{"GET /site/index.html", "HEAD /site", "GET /site/index.html", "PUT /drafts/heartbeat", "HEAD /site", "HEAD /site", "HEAD /site", "GET /site/absent"}[i%8], "")
		}
	}
}

// inspect checks the page on a wide and on a narrow screen. With CONSOLE_SCREENSHOTS
// it also saves pictures in that directory.
func (b *tab) inspect(name string) {
	b.t.Helper()
	const unlabelled = `[...document.querySelectorAll("input:not([type=hidden]), select, textarea")].filter((e) => !e.labels.length && !e.ariaLabel).length`
	equal(b.t, "fields without a label on "+name, evaluate[int](b, unlabelled), 0)
	equal(b.t, "headings of "+name, evaluate[int](b, `document.querySelectorAll("h1").length`), 1)
	b.do(chromedp.EmulateViewport(375, 700))
	equal(b.t, name+" fits a narrow screen", evaluate[bool](b, "document.documentElement.scrollWidth <= innerWidth"), true)
	b.photograph(name+"-narrow", "light")
	b.do(chromedp.EmulateViewport(1280, 800))
	b.photograph(name+"-dark", "dark")
	b.photograph(name+"-light", "light")
}

func (b *tab) photograph(name, scheme string) {
	dir := os.Getenv("CONSOLE_SCREENSHOTS")
	if dir == "" {
		return
	}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
	must(b.t, err)
	evaluate[bool](b, "scrollTo(0, 0), true")
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	must(b.t, err)
	must(b.t, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o644))
}

func tourOfEveryPage(t *testing.T, newTab browser) {
	s := newSite(t)
	s.furnish()
	source := newSource(t)
	b := newTab(t, s, root)
	const key = "config/pricing.json"
	for _, stop := range []struct {
		name, path string
		then       func()
	}{
		{"overview", "/", nil},
		{"buckets", "/buckets", nil},
		{"empty-folder", "/buckets/drafts?prefix=new/", nil},
		{"objects", "/buckets/site?deleted=1", func() {
			b.click("#open-upload")
			b.choose("robots.txt", "Allow: /")
			b.choose("index.html", "new")
			b.comesToSay("Exists already")
		}},
		{"past", "/buckets/site?snapshot=1", func() { b.click("#past summary") }},
		{"object", about("object", key), nil},
		{"picture", about("object", "assets/banner.png"), nil},
		{"deleted", about("object", "old-offer.html"), nil},
		{"diff", about("diff", key) + "&from=1&to=3", nil},
		{"share", about("share", key), func() { b.press("#make-link") }},
		{"confirm", about("object", key), func() { b.press("#version-2 " + action("/delete-version")) }},
		{"activity", "/buckets/site/activity", nil},
		{"snapshots", "/buckets/site/snapshots", nil},
		{"compare", "/buckets/site/snapshots/compare?from=1", nil},
		{"rules", "/buckets/site/lifecycle", nil},
		{"rule-form", "/buckets/site/lifecycle/rule?id=tidy", func() { b.fill("old_days", "20"); b.press("#preview") }},
		{"rule-text", "/buckets/site/lifecycle/text", nil},
		{"settings", "/buckets/site/settings", nil},
		{"tiers", "/tiers", nil},
		{"migrations", "/migrations", nil},
		{"migration", "/migrations/1", nil},
		{"migration-plan", "/migrations/new", func() { b.fill("format", "3"); b.press("#plan") }},
		{"import-plan", "/imports/new", func() {
			for form := source.importForm(); len(form) > 0; form = form[2:] {
				b.fill(form[0], form[1])
			}
			b.click(named("follow"))
			b.press("#plan")
		}},
		{"import", "", func() { b.press("#start"); b.comesToSay("Pass 1: 54 of 54") }},
		{"imports", "/imports", nil},
		{"users", "/users", nil},
		{"new-key", "/users", func() { b.fill("name", "backup"); b.press("#add-user") }},
		{"sign-in", "/sign-in", nil},
		{"edit", about("edit", key), nil},
		{"conflict", about("edit", key), func() { s.put(key, fmt.Sprintf(pricing, 15, 59, "")); b.press("#save") }},
	} {
		if stop.path != "" {
			b.open(stop.path)
		}
		if stop.then != nil {
			stop.then()
		}
		b.inspect(stop.name)
	}
}
