package server

import (
	"bytes"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// maxHeaderLines is more than the 2 KiB of metadata that an object may have can make.
const maxHeaderLines = 1200

// stallListener gives each write of its connections a deadline.
type stallListener struct {
	net.Listener
	timeout time.Duration
	// plain says that no TLS runs on top.
	plain bool
	spare *sync.Pool
}

// httpBuffer is the size of net/http's buffer for a connection.
const httpBuffer = 4096

func newStallListener(l net.Listener, timeout time.Duration, plain bool) net.Listener {
	return stallListener{l, timeout, plain, &sync.Pool{New: func() any { return new([httpBuffer]byte) }}}
}

func (l stallListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &stallConn{Conn: tcp, halfCloser: tcp, timeout: l.timeout, plain: l.plain, spare: l.spare}, nil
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
	// linger is set while the client may still be sending a body that nobody will read.
	linger atomic.Pointer[func()]

	plain   bool
	writing sync.Mutex
	held    *[httpBuffer]byte
	spare   *sync.Pool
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
	if c, ok := asStallConn(conn); ok && state == http.StateActive {
		c.lines.Store(-1)
	} else if ok {
		c.flush()
		c.lines.Store(0)
		c.linger.Store(nil)
	}
}

func asStallConn(conn net.Conn) (*stallConn, bool) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	c, ok := conn.(*stallConn)
	return c, ok
}

func (c *stallConn) Write(p []byte) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	// net/http sends its buffer when that is full, and the rest of the reply right after.
	if c.held == nil && len(p) == httpBuffer && c.plain && c.lines.Load() < 0 {
		c.held = c.spare.Get().(*[httpBuffer]byte)
		return copy(c.held[:], p), nil
	}
	return c.send(p)
}

// send writes what was held back and p, with one system call. It needs writing.
func (c *stallConn) send(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	held := c.held
	if c.held = nil; held == nil {
		return c.Conn.Write(p)
	}
	defer c.spare.Put(held)
	n, err := (&net.Buffers{held[:], p}).WriteTo(c.Conn)
	return max(0, int(n)-httpBuffer), err
}

// flush is for a reply that ended just as the buffer was full. If a write is under way, that does it.
func (c *stallConn) flush() {
	if c.writing.TryLock() {
		defer c.writing.Unlock()
		if c.held != nil {
			_, _ = c.send(nil) // The next read or write fails too.
		}
	}
}

// finish sends the last of a reply, and lingers if the client may not be reading yet.
func (c *stallConn) finish() {
	c.flush()
	if linger := c.linger.Swap(nil); linger != nil {
		(*linger)()
	}
}

func (c *stallConn) Close() error {
	c.finish()
	return c.Conn.Close()
}

func (c *stallConn) CloseWrite() error {
	c.finish()
	return c.halfCloser.CloseWrite()
}
