package admin

import (
	"net/http"
	"slices"

	"s3gateway/internal/access"
)

// route is one call of the API.
type route struct {
	method, path string
	// parameters are the query parameters that it takes.
	parameters []string
	// effect is the most guarded unless it is given.
	effect access.Effect
	// forOwners opens it to users besides root. Its handler calls requireOwner.
	forOwners bool
	serve     endpoint
}

const get, post, reads = http.MethodGet, http.MethodPost, access.Reads

func (h *handler) routes() []route {
	return slices.Concat(h.migrationRoutes(), h.importRoutes(), h.historyRoutes(), h.lifecycleRoutes(), h.bucketRoutes(), h.storeRoutes())
}
