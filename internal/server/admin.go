package server

import (
	"net/http"

	"s3gateway/internal/admin"
	"s3gateway/internal/metrics"
)

// adminHandler returns what is served at the admin address.
func (s *Server) adminHandler(_ http.Handler, opts admin.Options, _ *metrics.Metrics) http.Handler {
	return admin.New(opts)
}
