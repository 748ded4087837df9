package server

import (
	"context"
	"io"
	"net"
	"net/http"
	"time"
)

// Closing a socket that has unread bytes resets the connection. A client that is still writing
// its body then gets a broken pipe in place of the refusal, and a proxy turns that into 502. So
// the server closes in stages, as RFC 9112 advises: it sends its reply, shuts its own side, and
// discards what comes until the client hangs up.

// lingerLimits bound what a refused request may cost after its reply.
type lingerLimits struct {
	bytes int64
	// total bounds the whole of the discarding, and silence each wait within it.
	total, silence time.Duration
	// pause follows the last byte allowed. A client that can write no more may read meanwhile.
	pause time.Duration
}

// defaultLingerLimits have room for twice the largest part that common clients send unasked.
func defaultLingerLimits() lingerLimits {
	return lingerLimits{bytes: 32 << 20, total: 20 * time.Second, silence: 5 * time.Second, pause: time.Second}
}

type connectionKey struct{}

func withConnection(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, conn)
}

// withLingeringClose makes a connection linger if it closes after a request whose body was
// left unread. It must run inside withBodyTimeout, on a server that has withConnection.
func withLingeringClose(next http.Handler, limits lingerLimits, stopping <-chan struct{}) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, hasBody := r.Body.(*stallBody)
		next.ServeHTTP(w, r)
		if !hasBody || body.ended {
			return
		}
		// To keep the connection, net/http reads the rest of a short body before it replies.
		_ = body.control.SetReadDeadline(time.Now().Add(limits.silence)) // If the connection is gone, the read says so.
		conn, _ := r.Context().Value(connectionKey{}).(net.Conn)
		if c, ok := asStallConn(conn); ok {
			c.linger.Store(new(func() { linger(c.Conn, limits, stopping) }))
		}
	})
}

// linger returns when the client has hung up, a limit is reached, or stopping is closed. It
// ignores errors, as the connection is being given up anyway.
func linger(conn net.Conn, limits lingerLimits, stopping <-chan struct{}) {
	if half, ok := conn.(halfCloser); ok {
		_ = half.CloseWrite()
	}
	finished := make(chan struct{})
	defer close(finished)
	go func() {
		select {
		case <-stopping:
			_ = conn.Close()
		case <-finished:
		}
	}()
	rest := deadlineReader{conn: conn, end: time.Now().Add(limits.total), silence: limits.silence}
	if _, err := io.CopyN(io.Discard, rest, limits.bytes); err != nil {
		return
	}
	select {
	case <-stopping:
	case <-time.After(limits.pause):
	}
}

// deadlineReader fails after a silence, and at its end however much is coming.
type deadlineReader struct {
	conn    net.Conn
	end     time.Time
	silence time.Duration
}

func (r deadlineReader) Read(p []byte) (int, error) {
	wait := min(r.silence, time.Until(r.end))
	if err := r.conn.SetReadDeadline(time.Now().Add(wait)); err != nil {
		return 0, err
	}
	return r.conn.Read(p)
}
