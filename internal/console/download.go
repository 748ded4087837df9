package console

import (
	"mime"
	"net/http"
	"strings"

	"s3gateway/meta"
)

// contentPolicy gives stored content no origin and no script, should a browser ever
// show it as a page after all.
const contentPolicy = "sandbox; default-src 'none'; frame-ancestors 'none'"

// isPicture reports whether a type is one that cannot hold a script. SVG can.
func isPicture(contentType string) bool {
	switch contentType {
	case "image/png", "image/jpeg", "image/gif", "image/webp", "image/avif":
		return true
	}
	return false
}

// attachment returns the Content-Disposition that saves an object under its name.
func attachment(key meta.Key) string {
	return mime.FormatMediaType("attachment", map[string]string{"filename": printable(strings.TrimSuffix(baseName(key), "/"))})
}

// relay passes content on as it is read, under headers of the console's choosing.
// It keeps an error to itself, for a page to explain.
type relay struct {
	*reply
	out      http.ResponseWriter
	key      meta.Key
	relaying bool
}

func (r *relay) WriteHeader(status int) {
	r.reply.WriteHeader(status)
	if r.relaying = status < http.StatusBadRequest; !r.relaying {
		return
	}
	h := r.out.Header()
	for _, name := range []string{"Content-Length", "Content-Range", "Accept-Ranges", "Etag", "Last-Modified"} {
		if value := r.header.Get(name); value != "" {
			h.Set(name, value)
		}
	}
	h.Set("Content-Security-Policy", contentPolicy)
	h.Set("Content-Disposition", attachment(r.key))
	h.Set("Content-Type", "application/octet-stream")
	if stored := r.header.Get("Content-Type"); isPicture(stored) {
		h.Set("Content-Type", stored)
	}
	r.out.WriteHeader(status)
}

func (r *relay) Write(p []byte) (int, error) {
	if r.relaying {
		return r.out.Write(p)
	}
	return r.reply.Write(p)
}

func download(v *visit) error {
	c := objectCall(v.r.Method, v.object(), v.version())
	// With these a browser can resume.
	for _, name := range []string{"Range", "If-Range"} {
		if value := v.r.Header.Get(name); value != "" {
			c.header.Set(name, value)
		}
	}
	out := &relay{reply: newReply(), out: v.w, key: c.Key}
	if err := v.streamS3(c, out); err != nil {
		return err
	}
	return out.s3Error()
}
