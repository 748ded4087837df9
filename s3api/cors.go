package s3api

import (
	"cmp"
	"errors"
	"maps"
	"net/http"

	"s3gateway/internal/bucketname"
	"s3gateway/internal/cors"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

func (h *handler) corsOf(r *request) (*cors.Config, error) {
	name, _ := bucketname.SplitView(r.bucketName)
	bucket, err := h.Engine.Bucket(r.Context(), name)
	if err != nil {
		return nil, err
	}
	return h.cors.Get(r.Context(), h.Engine, bucket, meta.CORSSetting)
}

// allowOrigin adds the CORS headers to any reply, so that a page can read errors too.
func (h *handler) allowOrigin(r *request) {
	origin := r.Header.Get("Origin")
	if origin == "" || r.level == serviceLevel {
		return
	}
	// If the bucket cannot be read, the request itself will say so.
	config, _ := h.corsOf(r)
	if headers, ok := config.Match(origin, cmp.Or(r.Header.Get("Access-Control-Request-Method"), r.Method), nil); ok {
		maps.Copy(r.w.Header(), headers)
	}
}

// preflight answers OPTIONS. Browsers send it unsigned, to a URL that may be
// signed for another method, so it is not authenticated, and tells only what the
// CORS rules do.
func (h *handler) preflight(r *request) error {
	r.operation = "Preflight"
	origin, method := r.Header.Get("Origin"), r.Header.Get("Access-Control-Request-Method")
	if origin == "" || method == "" || r.level == serviceLevel {
		return badRequest("BadRequest", "A preflight needs a bucket, an Origin and an Access-Control-Request-Method.")
	}
	config, err := h.corsOf(r)
	if err != nil {
		return err
	}
	headers, ok := config.Match(origin, method, splitList(r.Header["Access-Control-Request-Headers"]))
	if !ok {
		return newError(http.StatusForbidden, "AccessForbidden", "The bucket's CORS rules do not allow this origin, method and headers.")
	}
	maps.Copy(r.w.Header(), headers)
	return nil
}

func (h *handler) getCORS(r *request) error {
	config, err := h.cors.Get(r.Context(), h.Engine, r.bucket, meta.CORSSetting)
	switch {
	case err != nil:
		return err
	case config == nil:
		return notFound("NoSuchCORSConfiguration", "CORS rules")
	}
	return sendMarshalled(r, config)
}

func (h *handler) putCORS(r *request) error {
	body, err := h.readDocument(r)
	if err != nil {
		return err
	}
	config, err := cors.Parse(body)
	if mistake, ok := errors.AsType[*cors.Error](err); ok {
		return badRequest(sigv4.Code(mistake.Code), mistake.Message)
	} else if err != nil {
		return err
	}
	return h.setCORS(r, config)
}

func (h *handler) deleteCORS(r *request) error { return r.noContent(h.setCORS(r, nil)) }

func (h *handler) setCORS(r *request, config *cors.Config) error {
	return engine.ChangeSetting(r.Context(), h.Engine, r.bucket, meta.CORSSetting, func(stored **cors.Config) error {
		*stored = config
		return nil
	})
}
