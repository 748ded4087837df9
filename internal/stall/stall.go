// Package stall makes outgoing connections fail when the other end keeps silent, however
// long a transfer takes. The AWS SDK's read timeout would end a long upload, since nothing
// is read meanwhile.
package stall

import (
	"context"
	"net"
	"net/http"
	"time"
)

// Guard gives t's connections a time to connect in, and a time for which they may be silent.
func Guard(t *http.Transport, connect, silence time.Duration) {
	// On HTTP/2, other requests would keep the connection of one that hangs alive.
	t.Protocols = new(http.Protocols)
	t.Protocols.SetHTTP1(true)
	if t.TLSClientConfig != nil {
		t.TLSClientConfig.NextProtos = nil
	}
	t.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		c, err := (&net.Dialer{Timeout: connect}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return conn{c, silence}, nil
	}
}

type conn struct {
	net.Conn
	silence time.Duration
}

func (c conn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.silence)) // It fails only if the read will.
	return c.Conn.Read(p)
}

func (c conn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.silence)) // As in Read.
	return c.Conn.Write(p)
}
