package server

import (
	"net/http"
	"net/netip"
	"strings"

	"s3gateway/internal/admin"
	"s3gateway/internal/console"
	"s3gateway/internal/metrics"
	"s3gateway/s3api"
)

// adminHandler returns what is served at the admin address: the API, metrics and
// probes at their paths, and the console at all others.
func (s *Server) adminHandler(s3 http.Handler, opts admin.Options, measured *metrics.Metrics) http.Handler {
	api := admin.New(opts)
	pages := console.New(console.Options{
		S3: s3, Admin: api, Engine: opts.Engine, Keys: opts.Keys, Requests: measured.Recent,
		Region: opts.Region, S3URL: s.S3URL(), Domain: s.config.Domain, Log: opts.Log,
		Client: func(r *http.Request) (netip.Addr, bool) { return s3api.ClientOf(r, s.config.TrustedProxies) },
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch first, _, _ := strings.Cut(strings.TrimLeft(r.URL.Path, "/"), "/"); first {
		case "api", "metrics", "healthz", "readyz":
			api.ServeHTTP(w, r)
		default:
			pages.ServeHTTP(w, r)
		}
	})
}
