package s3api

import "s3gateway/internal/sigv4"

// Settings that cannot be made here read as they do on a new AWS bucket, since
// tools such as Terraform read them all.

func absent(code sigv4.Code, what string) func(*request) error {
	return func(*request) error { return notFound(code, what) }
}

func (h *handler) unconfigured(root, content string) func(*request) error {
	return func(r *request) error { return r.send(h.document(root).raw(content)) }
}
