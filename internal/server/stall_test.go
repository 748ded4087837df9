package server

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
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
	server.Listener = newStallListener(server.Listener, -time.Second, true)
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

// Some of these replies end exactly where net/http's buffer does.
func TestReplyOfAnyLengthArrivesWhole(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", r.URL.RawQuery)
		length, _ := strconv.Atoi(r.URL.RawQuery)
		_, _ = w.Write(bytes.Repeat([]byte("x"), length))
	}))
	server.Listener, server.Config.ConnState = newStallListener(server.Listener, time.Minute, true), noteState
	server.Start()
	defer server.Close()
	client := server.Client()
	client.Timeout = time.Minute
	for length := httpBuffer - 200; length < httpBuffer+10; length++ {
		for _, closes := range []bool{false, true} {
			req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"?"+strconv.Itoa(length), nil)
			req.Close = closes
			resp, err := client.Do(req)
			if err != nil {
				t.Fatalf("%d bytes: %v", length, err)
			}
			if body, err := io.ReadAll(resp.Body); errors.Join(err, resp.Body.Close()) != nil || bytes.Count(body, []byte("x")) != length {
				t.Fatalf("%d of %d bytes came (%v)", len(body), length, err)
			}
		}
	}
}
