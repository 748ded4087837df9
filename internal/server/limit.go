package server

import (
	"fmt"
	"net"
	"sync/atomic"
	"time"
)

const (
	refusalBody = "<Error><Code>SlowDown</Code><Message>The server has too many connections.</Message></Error>"
	// maxRefusing bounds the connections that are being told so.
	maxRefusing = 256
)

// limitedListener turns away connections beyond a number.
type limitedListener struct {
	net.Listener
	most int
	// answers says that clients speak plain HTTP. A TLS handshake would cost too much.
	answers        bool
	open, refusing atomic.Int64
	stopping       <-chan struct{}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		switch {
		case err != nil || l.most == 0 || l.open.Load() < int64(l.most):
			return conn, err
		case l.answers && l.refusing.Load() < maxRefusing:
			l.refusing.Add(1)
			go l.refuse(conn)
		default:
			_ = conn.Close()
		}
	}
}

// refuse ignores errors, as the connection is being given up anyway.
func (l *limitedListener) refuse(conn net.Conn) {
	defer l.refusing.Add(-1)
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	// A client would not take a reply that came before its request for the answer to it.
	_, _ = conn.Read(make([]byte, 1))
	fmt.Fprintf(conn, "HTTP/1.1 503 Slow Down\r\nConnection: close\r\nContent-Type: application/xml\r\nContent-Length: %d\r\n\r\n%s", len(refusalBody), refusalBody)
	linger(conn, defaultLingerLimits(), l.stopping)
	_ = conn.Close()
}
