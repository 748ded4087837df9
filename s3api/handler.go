// Package s3api serves S3 over HTTP: addressing, routes, headers, XML and error
// codes. A handler parses its request, calls one method of the engine and
// writes the reply.
package s3api

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"s3gateway/internal/access"
	"s3gateway/internal/auth"
	"s3gateway/internal/budget"
	"s3gateway/internal/cors"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
)

// Options configures the S3 handler.
type Options struct {
	Engine *engine.Engine
	Keys   *auth.Keys
	Region string
	// AnyRegion accepts a signature for any region, since the operator has named none.
	AnyRegion bool
	// Domain, if set, makes BUCKET.Domain address a bucket.
	Domain string
	// TrustedProxies are the peers whose forwarding headers count.
	TrustedProxies []netip.Prefix
	Now            func() time.Time
	Log            *slog.Logger
	// Memory, if not nil, bounds what requests take together.
	Memory *budget.Budget
	// Observe is told of each request that has ended.
	Observe func(operation string, status int, took time.Duration)
}

type handler struct {
	Options
	verifier *sigv4.Verifier
	router   *mux.Router
	sums     checksumNames
	buffers  xmlPool
	access   engine.SettingCache[access.Settings]
	cors     engine.SettingCache[*cors.Config]
}

// New returns a handler that serves S3 and nothing else.
func New(opts Options) http.Handler {
	opts.Domain = strings.ToLower(opts.Domain)
	h := &handler{
		Options:  opts,
		verifier: sigv4.NewVerifier(sigv4.Config{Region: opts.Region, AnyRegion: opts.AnyRegion, Domain: opts.Domain, Secrets: opts.Keys, Now: opts.Now}),
		sums:     newChecksumNames(),
	}
	h.router = h.newRouter()
	return h
}

func (h *handler) ServeHTTP(w http.ResponseWriter, raw *http.Request) {
	began := h.Now()
	r := &request{handler: h, id: newRequestID(), operation: "Unknown", w: w, status: http.StatusOK}
	r.Request = raw.WithContext(context.WithValue(raw.Context(), requestKey{}, r))
	if raw.ContentLength != 0 {
		r.watched = watchedBody{raw.Body, r}
		r.Body = &r.watched
	}
	defer func() { r.share.Release() }()
	r.set("x-amz-request-id", r.id)

	switch r.err = r.parseTarget(h.Domain); {
	case r.err != nil:
	case r.Method == http.MethodOptions:
		r.err = h.preflight(r)
	case r.callsOtherService():
		r.err = refuseOtherService(r)
	case r.listensForEvents():
		r.err = errParameterNotImplemented(r.Method, "events")
	default:
		h.allowOrigin(r)
		if r.err = h.identify(r); r.err == nil {
			// The router's own ServeHTTP would copy the request twice, for variables that no route has.
			var match mux.RouteMatch
			h.router.Match(r.Request, &match)
			match.Handler.ServeHTTP(w, r.Request)
		}
	}
	if r.err != nil && r.share.Cut() {
		r.err = budget.ErrExhausted
	}
	level := slog.LevelDebug
	if r.err != nil && h.fail(r, r.err) {
		level = slog.LevelError
	}
	took := h.Now().Sub(began)
	h.Observe(r.operation, r.status, took)
	if h.Log.Enabled(r.Context(), level) {
		// The query is left out, as a presigned one is a credential.
		h.Log.LogAttrs(r.Context(), level, "request",
			slog.String("id", r.id), slog.String("operation", r.operation),
			slog.String("bucket", string(r.bucketName)), slog.String("key", string(r.key)),
			slog.String("user", string(r.user)), slog.String("remote", r.RemoteAddr),
			slog.Int("status", r.status), slog.Duration("took", took), slog.Any("error", r.err))
	}
}

// identify works out who sent a request.
func (h *handler) identify(r *request) error {
	verify := h.verifier.Verify
	if r.discoversRegion() {
		verify = h.verifier.VerifyInAnyRegion
	}
	signed, err := verify(r.Request, r.query)
	if err != nil {
		return err
	}
	r.body = signed.Body
	r.signedBy(signed)
	if signed.Method == sigv4.Presigned {
		if err := r.unhoistHeaders(); err != nil {
			return err
		}
	}
	respellCopySource(r.Header)
	return nil
}

// dispatch is the only way to a route's handler, so none can miss a check.
func (h *handler) dispatch(r *request, rt *route) error {
	r.operation = rt.name
	if rt.prepare != nil {
		if err := rt.prepare(r); err != nil {
			return err
		}
	}
	if err := h.authorize(r, rt); err != nil || r.uploadErr != nil {
		return cmp.Or(r.uploadErr, err)
	}
	if err := refuseUnsupported(r); err != nil {
		return err
	}
	if rt.effect != access.Reads {
		if err := h.Engine.CheckWritable(); err != nil {
			return err
		}
	}
	if err := h.admit(r, rt.load); err != nil {
		return err
	}
	// net/http sends 100 Continue when the body is first read, but never for an
	// empty one, and a client that waits for it then misreads the next reply.
	if r.ContentLength == 0 && r.ProtoAtLeast(1, 1) && strings.EqualFold(r.Header.Get("Expect"), "100-continue") {
		r.w.WriteHeader(http.StatusContinue)
	}
	return rt.serve(r)
}

func newRequestID() string {
	return strings.ToUpper(hex.EncodeToString(binary.BigEndian.AppendUint64(nil, rand.Uint64())))
}
