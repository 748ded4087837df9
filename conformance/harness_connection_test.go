package conformance

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// connection lets a test decide when each piece of a request is sent, and see
// interim replies.
type connection struct {
	conn    net.Conn
	replies *bufio.Reader
}

func (c *client) connect(t *testing.T) *connection {
	t.Helper()
	tcp, err := c.dial(t.Context())
	noError(t, err)
	t.Cleanup(func() { noError(t, tcp.Close()) })
	noError(t, tcp.SetDeadline(time.Now().Add(patience)))
	conn := tcp
	if c.url.Scheme == "https" {
		config := c.tlsConfig()
		config.ServerName = c.url.Hostname()
		conn = tls.Client(tcp, config)
	}
	return &connection{conn, bufio.NewReader(conn)}
}

// writeHead sends a request without its body. A negative length is left out.
func (c *connection) writeHead(t *testing.T, req *http.Request) {
	t.Helper()
	var head strings.Builder
	fmt.Fprintf(&head, "%s %s HTTP/1.1\r\nHost: %s\r\n", req.Method, req.URL.RequestURI(), req.Host)
	if req.ContentLength >= 0 {
		fmt.Fprintf(&head, "Content-Length: %d\r\n", req.ContentLength)
	}
	noError(t, req.Header.Write(&head))
	c.write(t, head.String()+"\r\n")
}

func (c *connection) write(t *testing.T, data string) {
	t.Helper()
	_, err := io.WriteString(c.conn, data)
	noError(t, err)
}

// hangUp ends the sending side only. The reply that can still be read shows that
// the server is done with the request.
func (c *connection) hangUp(t *testing.T) {
	t.Helper()
	half, ok := c.conn.(interface{ CloseWrite() error })
	if !ok {
		t.Fatal(errors.ErrUnsupported)
	}
	noError(t, half.CloseWrite())
}

func (c *connection) read(t *testing.T) reply {
	t.Helper()
	resp, err := http.ReadResponse(c.replies, nil) //nolint:bodyclose // drain closes it.
	noError(t, err)
	if resp.StatusCode != http.StatusContinue && resp.Header.Get(requestIDHeader) == "" {
		t.Errorf("the %d reply has no request id", resp.StatusCode)
	}
	return reply{resp.StatusCode, resp.Header, drain(t, resp.Body)}
}

// beginUpload sends a request's head and waits until the server asks for the body.
func (b *bucket) beginUpload(t *testing.T, r request) *connection {
	t.Helper()
	conn := b.announceUpload(t, r)
	conn.read(t).wantStatus(t, http.StatusContinue)
	return conn
}

// announceUpload sends a request's head with Expect: 100-continue.
func (b *bucket) announceUpload(t *testing.T, r request) *connection {
	t.Helper()
	req := b.signed(t, r)
	req.Header.Set("Expect", "100-continue")
	conn := b.connect(t)
	conn.writeHead(t, req)
	return conn
}
