package server

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"testing"
	"time"
)

// endlessConn always has more to read, until a deadline that is already over is set.
type endlessConn struct {
	net.Conn
	read    int64
	expired bool
}

func (c *endlessConn) SetReadDeadline(deadline time.Time) error {
	c.expired = time.Until(deadline) < 0
	return nil
}

func (c *endlessConn) Read(p []byte) (int, error) {
	if c.expired {
		return 0, io.ErrNoProgress
	}
	c.read += int64(len(p))
	return len(p), nil
}

// A limit that is already over stands in for a wait.
func TestLingeringIsBounded(t *testing.T) {
	for name, c := range map[string]struct {
		limits lingerLimits
		want   int64
	}{
		"bytes":   {lingerLimits{bytes: 100_000, total: time.Hour, silence: time.Hour}, 100_000},
		"total":   {lingerLimits{bytes: 100_000, total: -time.Second, silence: time.Hour}, 0},
		"silence": {lingerLimits{bytes: 100_000, total: time.Hour, silence: -time.Second}, 0},
	} {
		conn := new(endlessConn)
		linger(conn, c.limits, nil)
		if conn.read != c.want {
			t.Errorf("%s: read %d bytes, want %d", name, conn.read, c.want)
		}
	}
}

func TestShutdownEndsLingering(t *testing.T) {
	server, client := net.Pipe()
	stopping := make(chan struct{})
	close(stopping)
	linger(server, lingerLimits{bytes: 1, total: time.Hour, silence: time.Hour, pause: time.Hour}, stopping)
	if _, err := client.Write([]byte("x")); err == nil {
		t.Error("the connection is still open")
	}
}

func TestTooManyConnectionsReachesAClientThatIsStillWriting(t *testing.T) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	full := &limitedListener{Listener: socket, most: 1, answers: true, stopping: t.Context().Done()}
	full.open.Store(1)
	go func() { _, _ = full.Accept() }() // It ends when the socket is closed.
	t.Cleanup(func() { _ = socket.Close() })

	conn, err := net.Dial("tcp", socket.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	head := "PUT /b/k HTTP/1.1\r\nHost: x\r\nContent-Length: 8388608\r\n\r\n"
	if _, err := conn.Write(append([]byte(head), make([]byte, 8<<20)...)); err != nil {
		t.Fatal(err)
	}
	reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := reply.Body.Close(); err != nil || reply.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("got %s (%v)", reply.Status, err)
	}
}
