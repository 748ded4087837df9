package server

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

// stallTimeout is how long a client may make no progress. A stalled request holds
// buffers and packs. A limit on the whole of it would cut off large objects.
const stallTimeout = 2 * time.Minute

// maxHeaderLines is more than the 2 KiB of metadata that an object may have can make.
const maxHeaderLines = 1200

// stallListener gives each write of its connections a deadline.
type stallListener struct {
	net.Listener
	timeout time.Duration
}

func (l stallListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &stallConn{Conn: tcp, halfCloser: tcp, timeout: l.timeout}, nil
	}
	return conn, err
}

// stallConn hides the connection's ReadFrom, which would write without a deadline.
type stallConn struct {
	net.Conn
	// net/http half-closes, so that a client still sending can read its refusal.
	halfCloser
	timeout time.Duration
	// lines counts those of the header so far. It is negative while a request is served.
	lines atomic.Int64
}

type halfCloser interface{ CloseWrite() error }

// Read bounds the lines of a header, each of which takes far more memory than it is long.
// It cannot see them through TLS.
func (c *stallConn) Read(p []byte) (int, error) {
	// The last read of a header may have some of the body, so only one that goes on counts.
	lines := c.lines.Load()
	if lines > maxHeaderLines {
		return 0, errors.New("the header has too many lines")
	}
	n, err := c.Conn.Read(p)
	if lines >= 0 {
		c.lines.CompareAndSwap(lines, lines+int64(bytes.Count(p[:n], []byte("\n"))))
	}
	return n, err
}

// noteState tells a connection whether a header is to come.
func noteState(conn net.Conn, state http.ConnState) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if c, ok := conn.(*stallConn); ok && state == http.StateActive {
		c.lines.Store(-1)
	} else if ok {
		c.lines.Store(0)
	}
}

func (c *stallConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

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
