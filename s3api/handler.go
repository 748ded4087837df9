// Package s3api serves S3 over HTTP: addressing, routes, headers, XML and error
// codes. A handler parses its request, calls one method of the engine and
// writes the reply.
package s3api

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
)

// Options configures the S3 handler.
type Options struct {
	Engine *engine.Engine
	Keys   *auth.Keys
	Region string
	// Domain, if set, makes BUCKET.Domain address a bucket.
	Domain string
	Now    func() time.Time
	Log    *slog.Logger
	// Observe is told of each request that has ended.
	Observe func(operation string, status int, took time.Duration)
}

type handler struct {
	Options
	verifier *sigv4.Verifier
	router   *mux.Router
	sums     checksumNames
	buffers  xmlPool
}

// New returns a handler that serves S3 and nothing else.
func New(opts Options) http.Handler {
	opts.Domain = strings.ToLower(opts.Domain)
	h := &handler{
		Options:  opts,
		verifier: sigv4.NewVerifier(sigv4.Config{Region: opts.Region, Secrets: opts.Keys, Now: opts.Now}),
		sums:     newChecksumNames(),
	}
	h.router = h.newRouter()
	return h
}

func (h *handler) ServeHTTP(w http.ResponseWriter, raw *http.Request) {
	began := h.Now()
	r := &request{id: newRequestID(), operation: "Unknown", w: w, status: http.StatusOK}
	r.Request = raw.WithContext(context.WithValue(raw.Context(), requestKey{}, r))
	r.set("x-amz-request-id", r.id)

	if r.err = h.identify(r); r.err == nil {
		h.router.ServeHTTP(w, r.Request)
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

// identify works out what a request addresses and who sent it.
func (h *handler) identify(r *request) (err error) {
	if r.query, err = sigv4.ParseQuery(r.URL.RawQuery); err != nil {
		return err
	}
	if err := r.parseAddress(h.Domain); err != nil {
		return err
	}
	signed, err := h.verifier.Verify(r.Request, r.query)
	if err != nil {
		return err
	}
	r.user, r.body = h.Keys.User(signed.AccessKey), signed.Body
	if signed.Method == sigv4.Presigned {
		return r.unhoistHeaders()
	}
	return nil
}

// dispatch is the only way to a route's handler, so none can miss a check.
func (h *handler) dispatch(r *request, rt *route) (err error) {
	r.operation = rt.name
	if r.user == "" {
		return errAccessDenied(rt.action)
	}
	if err := refuseUnsupported(r.Header); err != nil {
		return err
	}
	if rt.level != serviceLevel && !rt.createsBucket {
		if r.bucket, err = h.Engine.Bucket(r.Context(), r.bucketName); err != nil {
			return err
		}
		if err := checkExpectedOwner(r.Header.Get("X-Amz-Expected-Bucket-Owner"), r.bucket); err != nil {
			return err
		}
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
