package s3api

import (
	"maps"
	"net/http"
	"slices"

	"github.com/gorilla/mux"

	"s3gateway/internal/access"
	"s3gateway/internal/policy"
)

// route is one S3 operation.
type route struct {
	name   string
	method string
	level  level
	// selector is the query parameter that picks this operation, if one does.
	selector string
	// accepts lists the other operation-picking parameters that it can have.
	accepts []string
	// copies says that it has an x-amz-copy-source header.
	copies bool
	action policy.Action
	effect access.Effect
	judged judged
	load   load
	// prepare, if set, runs first, to find who is asking and for what.
	prepare, serve func(*request) error
}

func (h *handler) newRouter() *mux.Router {
	router := mux.NewRouter()
	for _, rt := range h.routes() {
		router.NewRoute().Name(rt.name).
			MatcherFunc(func(raw *http.Request, _ *mux.RouteMatch) bool { return rt.matches(requestOf(raw)) }).
			HandlerFunc(func(_ http.ResponseWriter, raw *http.Request) {
				r := requestOf(raw)
				r.err = h.dispatch(r, &rt)
			})
	}
	router.NotFoundHandler = http.HandlerFunc(func(_ http.ResponseWriter, raw *http.Request) {
		r := requestOf(raw)
		r.err = unrouted(r)
	})
	return router
}

// matches is strict so that an operation that we lack never runs as another.
func (rt *route) matches(r *request) bool {
	if r.Method != rt.method || r.level != rt.level || rt.selector != "" && !r.query.Has(rt.selector) {
		return false
	}
	if _, copies := r.Header["X-Amz-Copy-Source"]; r.Method == http.MethodPut && copies != rt.copies {
		return false
	}
	for name, values := range r.query {
		switch {
		case name == "x-id":
			// SDKs name the operation where its path and query are ambiguous.
			if values[0] != rt.name {
				return false
			}
		case name == rt.selector && name != "", slices.Contains(rt.accepts, name):
		case r.picksOperation(name):
			return false
		}
	}
	return true
}

// unrouted tells an operation that we lack from one that S3 itself refuses.
func unrouted(r *request) error {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete:
	default:
		return errMethodNotAllowed()
	}
	var misplaced string
	var selectors []string
	for _, name := range slices.Sorted(maps.Keys(r.query)) {
		if name == "versionId" || name == "partNumber" {
			misplaced = name
		} else if r.picksOperation(name) {
			selectors = append(selectors, name)
		}
	}
	switch {
	case len(selectors) > 0 && r.Method == http.MethodPut && r.Header["X-Amz-Copy-Source"] != nil:
		return errParameterNotImplemented("A copy (x-amz-copy-source)", selectors...)
	case len(selectors) > 0:
		return errParameterNotImplemented(r.Method, selectors...)
	case misplaced != "":
		return invalidArgument(misplaced, r.query.Get(misplaced), "This operation does not take the parameter.")
	case r.level == serviceLevel && r.Method != http.MethodGet, r.level == objectLevel && r.Method == http.MethodPost:
		return errMethodNotAllowed()
	case r.query.Has("x-id"):
		return errParameterNotImplemented(r.Method, "x-id="+r.query.Get("x-id"))
	}
	if r.Header["X-Amz-Copy-Source"] != nil {
		return errHeaderNotImplemented("x-amz-copy-source")
	}
	return errMethodNotAllowed()
}
