// Package admin serves the operators' side: a signed JSON API under /api/v1/,
// metrics and health checks. It also has the API's client. docs/admin-api.md is
// the reference.
package admin

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/netip"

	"github.com/gorilla/mux"

	"s3gateway/internal/access"
	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/progress"
	"s3gateway/internal/sigv4"
	"s3gateway/lifecycle"
	"s3gateway/migration"
)

const apiRoot = "/api/v1"

// Options configures the handler.
type Options struct {
	Engine     *engine.Engine
	Migrations *migration.Service
	Lifecycle  *lifecycle.Service
	History    *history.Service
	Jobs       *jobs.Runner
	Keys       *auth.Keys
	Metrics    http.Handler
	Region     string
	// AnyRegion accepts a signature for any region, since the operator has named none.
	AnyRegion bool
	// TrustedProxies are the peers whose forwarding headers count.
	TrustedProxies []netip.Prefix
	Log            *slog.Logger
}

type handler struct {
	Options
	verifier *sigv4.Verifier
	watched  progress.Registry
}

// New returns the handler of the admin address.
func New(opts Options) http.Handler {
	h := &handler{Options: opts, verifier: sigv4.NewVerifier(sigv4.Config{Region: opts.Region, AnyRegion: opts.AnyRegion, Secrets: opts.Keys, Now: opts.Engine.Now})}
	router := mux.NewRouter()
	router.Handle("/metrics", opts.Metrics).Methods(http.MethodGet)
	router.Handle("/healthz", h.probe(func(context.Context) error { return nil })).Methods(http.MethodGet, http.MethodHead)
	router.Handle("/readyz", h.probe(opts.Engine.Ready)).Methods(http.MethodGet, http.MethodHead)
	for _, rt := range h.routes() {
		router.Handle(apiRoot+rt.path, h.guard(rt)).Methods(rt.method)
	}
	router.NotFoundHandler = refuse(&Error{Status: http.StatusNotFound, Code: "NoSuchRoute", Message: "the admin API has no such route"})
	router.MethodNotAllowedHandler = refuse(&Error{Status: http.StatusMethodNotAllowed, Code: "MethodNotAllowed", Message: "the route does not take this method"})
	return router
}

func refuse(e *Error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, e.Status, e) })
}

func (h *handler) probe(check func(context.Context) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := check(r.Context()); err != nil {
			h.Log.Error("not ready", "error", err)
			http.Error(w, "not ready", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n") // The client is the only one who could be told.
	})
}

// guard is the only way to a route's handler, so none can miss authorization.
func (h *handler) guard(rt route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c, err := h.authorize(r, rt)
		if err == nil {
			err = h.run(w, c, rt)
		}
		if err == nil {
			return
		} else if errors.Is(err, context.Canceled) {
			// A client that has only stopped sending still reads, and must not see a success.
			w.WriteHeader(http.StatusRequestTimeout)
			return
		}
		e := translate(err)
		if e.Status >= http.StatusInternalServerError {
			h.Log.Error("admin request failed", "route", rt.method+" "+rt.path, "error", err)
		}
		writeJSON(w, e.Status, e)
	})
}

// run lets a call that asks for it be watched through GET /progress.
func (h *handler) run(w http.ResponseWriter, c *call, rt route) error {
	if id := c.request.Header.Get(ProgressHeader); id != "" {
		ctx, end := h.watched.Watch(c.request.Context(), progressID(c, id))
		defer end()
		c.request = c.request.WithContext(ctx)
	}
	return rt.serve.run(w, c)
}

func (h *handler) authorize(r *http.Request, rt route) (*call, error) {
	query, err := sigv4.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, err
	}
	signed, err := h.verifier.Verify(r, query)
	if err != nil {
		return nil, err
	}
	c := &call{request: r, query: query, body: signed.Body, signed: signed, Principal: h.Keys.Principal(signed.AccessKey)}
	switch err := access.CheckMode(c.Mode, rt.effect); {
	case c.User == "" || signed.Version != sigv4.V4:
		// Version 2 covers neither the body nor these routes' parameters.
		return nil, denied("this call must be signed, with Signature Version 4")
	case c.User != auth.RootUser && !rt.forOwners:
		return nil, denied("this call must be signed with a key of root")
	case err != nil:
		return nil, denied(err.Error())
	}
	c.request = r.WithContext(engine.WithActor(r.Context(), c.Actor(signed, r.Header.Get(auth.SourceHeader))))
	return c, c.refuseUnknownParameters(rt.parameters)
}

func denied(reason string) error {
	return &Error{Status: http.StatusForbidden, Code: string(sigv4.CodeAccessDenied), Message: reason}
}
