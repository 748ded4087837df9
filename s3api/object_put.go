package s3api

import (
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func (h *handler) putObject(r *request) error {
	payload, err := h.payload(r)
	if err == nil {
		_, err = h.store(r, payload)
	}
	return err
}

// store makes a version of a payload, and sets the reply's headers.
func (h *handler) store(r *request, payload engine.Payload) (meta.Version, error) {
	dst, attributes, err := h.newObject(r)
	if err != nil {
		return meta.Version{}, err
	}
	v, err := h.Engine.Put(r.Context(), dst, attributes, payload)
	if err == nil {
		r.set("ETag", quoted(v.ETag))
		h.setObjectChecksum(r, v.Identity)
		h.describeWritten(r, &v)
	}
	return v, err
}
