// Package console serves the web console at the admin address.
//
// It decides nobody's rights. Whatever a page shows or does is a request to the S3
// handler or the admin API, made in this process and signed with the visitor's key,
// so policies, ACLs, key modes and the audit trail apply as to any client.
// docs/console.md is the guide.
package console

import (
	"log/slog"
	"net/http"
	"net/netip"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/metrics"
)

// pagePolicy lets a page load the console's own files and nothing else. No script
// can turn text into markup, even if one were tricked into trying.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Options configures the console.
type Options struct {
	// S3 and Admin are the handlers that do the work.
	S3, Admin http.Handler
	Engine    *engine.Engine
	Keys      *auth.Keys
	// Requests returns this gateway's recent traffic.
	Requests func() []metrics.Minute
	// Client returns a request's source address, and whether it came over TLS.
	Client func(*http.Request) (netip.Addr, bool)
	// S3URL and Domain suggest an address for share links.
	S3URL, Domain string
	Region        string
	Log           *slog.Logger
}

type console struct {
	Options
	templates templates
	attempts  attempts
	origins   http.CrossOriginProtection
}

// New returns the console's handler.
func New(opts Options) http.Handler {
	c := &console{Options: opts, templates: parseTemplates()}
	router := http.NewServeMux()
	router.HandleFunc("GET /static/{name}", serveStatic)
	for _, rt := range routes() {
		router.Handle(rt.pattern, c.guard(rt))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", pagePolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		// With no-referrer, browsers would leave the origin out of forms too.
		h.Set("Referrer-Policy", "same-origin")
		// Pages stored in S3 share the console's host, and so its site.
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		if _, secure := opts.Client(r); secure {
			// Browsers log an error for this one over plain HTTP.
			h.Set("Cross-Origin-Opener-Policy", "same-origin")
		}
		router.ServeHTTP(w, r)
	})
}
