package s3api

func (h *handler) putObject(r *request) error {
	headers, err := storedHeaders(r.Header)
	if err != nil {
		return err
	}
	payload, err := h.payload(r)
	if err != nil {
		return err
	}
	v, err := h.Engine.Put(r.Context(), r.destination(), headers, payload)
	if err != nil {
		return err
	}
	r.set("ETag", quoted(v.ETag))
	r.setWritten(v.Summary)
	h.setObjectChecksum(r, v.Identity)
	return nil
}
