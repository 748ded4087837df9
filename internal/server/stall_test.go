package server

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"
)

// A timeout that is already over stands in for a wait.
func TestStalledBodyAndReplyAreCutOff(t *testing.T) {
	failures := make(chan error, 2)
	server := httptest.NewUnstartedServer(withBodyTimeout(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := io.ReadAll(r.Body)
		failures <- err
		_, err = w.Write(make([]byte, 1<<20))
		failures <- err
	}), -time.Second))
	server.Listener = stallListener{server.Listener, -time.Second}
	server.Start()
	defer server.Close()
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	if err == nil {
		_, err = io.WriteString(conn, "PUT / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf")
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, what := range []string{"reading", "writing"} {
		if err := <-failures; !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s returned %v", what, err)
		}
	}
	if err := conn.Close(); err != nil {
		t.Error(err)
	}
}
