package console_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// tab is a page in headless Chromium. Its test fails on any error or warning in the
// browser's console, which is where the content security policy reports too.
type tab struct {
	t    *testing.T
	ctx  context.Context //nolint:containedctx // It is how chromedp names a tab.
	base string
}

// browser opens tabs, each signed in to a site.
type browser func(t *testing.T, s *site, who caller) *tab

func startBrowser(t *testing.T) browser {
	path, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("CONSOLE_REQUIRE_BROWSER") == "1" {
		t.Fatal("chromium is not on PATH: run .ci/install-browser")
	} else if err != nil {
		t.Skip("chromium is not on PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute), chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-proxy-server", true),
		// The browser is to reach nothing but the server under test.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	// The test's own context ends before its cleanup, which still needs the browser.
	ctx, stopWaiting := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeFirstTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { closeFirstTab(); stopBrowser(); stopWaiting() })
	must(t, chromedp.Do(ctx, chromedp.Navigate("about:blank")))
	return func(t *testing.T, s *site, who caller) *tab { return openTab(ctx, t, s, who) }
}

func openTab(browser context.Context, t *testing.T, s *site, who caller) *tab {
	ctx, closeTab := chromedp.NewContext(browser)
	t.Cleanup(closeTab)
	b := &tab{t, ctx, s.AdminURL()}
	b.do(chromedp.Navigate("about:blank"))
	b.watchConsole()

	b.open("/")
	b.fill("access_key", string(who))
	b.load(chromedp.SendKeys(named("secret_key"), who.secret()+"\r"))
	return b
}

func (b *tab) watchConsole() {
	const last = "end of the test"
	messages := chromedp.Console(b.ctx)
	b.t.Cleanup(func() {
		// Messages keep their order, so none is still on its way once this one is in.
		evaluate[bool](b, fmt.Sprintf("console.log(%q), true", last))
		for m, err := range messages {
			must(b.t, err)
			if m.Text == last {
				return
			}
			if m.IsException() || m.Type == "error" || m.Type == "warning" {
				b.t.Errorf("in the browser's console: %v (%s)", m, m.URL)
			}
		}
	})
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	must(b.t, err)
	return value
}

// load takes a step that leads to another page, and waits for that.
func (b *tab) load(step chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, step)
	must(b.t, err)
}

func (b *tab) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.base + path))
}

func named(field string) chromedp.CSS { return chromedp.CSS(`[name="` + field + `"]`) }

func (b *tab) fill(field, value string) {
	b.t.Helper()
	evaluate[string](b, fmt.Sprintf("document.querySelector(%q).value = %q", named(field), value))
}

// need fails at once for an element that chromedp would wait for in vain.
func (b *tab) need(selector chromedp.CSS) chromedp.CSS {
	b.t.Helper()
	if !evaluate[bool](b, fmt.Sprintf("Boolean(document.querySelector(%q)?.checkVisibility())", selector)) {
		b.t.Fatalf("the page does not show %s: %s", selector, b.text())
	}
	return selector
}

func (b *tab) click(selector chromedp.CSS) {
	b.t.Helper()
	b.do(chromedp.Click(b.need(selector)))
}

// press clicks a link or button that leads to another page.
func (b *tab) press(selector chromedp.CSS) {
	b.t.Helper()
	b.load(chromedp.Click(b.need(selector)))
}

func (b *tab) text() string {
	b.t.Helper()
	return strings.Join(strings.Fields(evaluate[string](b, `document.querySelector("main").innerText`)), " ")
}

func (b *tab) says(phrases ...string) {
	b.t.Helper()
	text := b.text()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			b.t.Fatalf("the page does not say %q: %s", phrase, text)
		}
	}
}

// comesToSay waits for the page's own script to bring a phrase.
func (b *tab) comesToSay(phrase string) {
	b.t.Helper()
	eventually(b.t, "the phrase "+phrase, func() bool { return strings.Contains(b.text(), phrase) })
}

// action selects the button of a form by a part of its address.
func action(part string) chromedp.CSS { return chromedp.CSS(`form[action*="` + part + `"] button`) }
