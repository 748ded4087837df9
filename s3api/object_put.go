package s3api

func (h *handler) putObject(r *request) error {
	attributes, err := parseAttributes(r.Header)
	if err != nil {
		return err
	}
	payload, err := h.payload(r)
	if err != nil {
		return err
	}
	v, err := h.Engine.Put(r.Context(), r.destination(), attributes, payload)
	if err != nil {
		return err
	}
	r.set("ETag", quoted(v.ETag))
	r.setWritten(v.Summary)
	h.setObjectChecksum(r, v.Identity)
	h.setExpiration(r, &v)
	return nil
}
