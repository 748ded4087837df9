package s3api

import (
	"net/http"
	"slices"

	"github.com/gorilla/mux"

	"s3gateway/internal/access"
	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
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

// matches is strict so that an operation that we lack never runs as another. A
// read ignores parameters that S3 does not know, as S3 does. A write does not,
// since tomorrow's "PUT ?something" must not overwrite an object.
func (rt *route) matches(r *request) bool {
	if r.Method != rt.method || r.level != rt.level || rt.selector != "" && !r.query.Has(rt.selector) {
		return false
	}
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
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
		case name == rt.selector && name != "", slices.Contains(rt.accepts, name), hasPrefixFold(name, "x-"), r.signsV2(name):
		case !reads, sigv4.Subresource(name):
			return false
		}
	}
	return true
}

// signsV2 reports whether a parameter belongs to a URL that is signed with Version 2.
func (r *request) signsV2(name string) bool {
	return r.signed.Version == sigv4.V2 && slices.Contains([]string{"AWSAccessKeyId", "Expires", "Signature", "content-type", "content-md5"}, name)
}

// unrouted tells an operation that we lack from one that S3 itself refuses.
func unrouted(r *request) error {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete:
	default:
		return errMethodNotAllowed()
	}
	var misplaced string
	for name := range r.query {
		if name == "versionId" || name == "partNumber" {
			misplaced = name
		} else if !hasPrefixFold(name, "x-") && !r.signsV2(name) {
			return notImplemented("This operation")
		}
	}
	switch {
	case misplaced != "":
		return invalidArgument(misplaced, r.query.Get(misplaced), "This operation does not take the parameter.")
	case r.level == serviceLevel && r.Method != http.MethodGet, r.level == objectLevel && r.Method == http.MethodPost:
		return errMethodNotAllowed()
	}
	return notImplemented("This operation")
}
