package server

import (
	"io"
	"net/http"
	"time"
)

// stallTimeout is how long a client may make no progress. A stalled request holds
// buffers and packs. A limit on the whole of it would cut off large objects.
const stallTimeout = 2 * time.Minute

// withBodyTimeout gives each read of a request's body a deadline. net/http lifts
// it when the body ends.
func withBodyTimeout(next http.Handler, timeout time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			body := &stallBody{ReadCloser: r.Body, control: http.NewResponseController(w), timeout: timeout}
			// This one bounds the draining of a body that the handler does not read.
			body.extend()
			// A copy, since net/http goes by the type of the original's body.
			r = new(*r)
			r.Body = body
		}
		next.ServeHTTP(w, r)
	})
}

type stallBody struct {
	io.ReadCloser
	control *http.ResponseController
	timeout time.Duration
	ended   bool
}

func (b *stallBody) extend() {
	_ = b.control.SetReadDeadline(time.Now().Add(b.timeout)) // If the connection is gone, the read says so.
}

func (b *stallBody) Read(p []byte) (int, error) {
	if !b.ended {
		b.extend()
	}
	n, err := b.ReadCloser.Read(p)
	b.ended = err != nil
	return n, err
}
