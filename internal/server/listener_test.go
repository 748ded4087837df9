package server

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"
)

// serveOne starts a request, and begins to shut down while handler has it.
func serveOne(t *testing.T, grace time.Duration, handler func(http.ResponseWriter, *http.Request, <-chan struct{})) (body string, err error) {
	t.Helper()
	l, err := listen(t.Context(), "127.0.0.1:0", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	closing := &closeSignal{Listener: l.socket, closed: make(chan struct{})}
	l.socket = closing
	ctx, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	var finished atomic.Bool
	served := make(chan struct{})
	go func() {
		defer close(served)
		err := l.serve(ctx, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			shutDown()
			handler(w, r, closing.closed)
			finished.Store(true)
		}), grace, slog.New(slog.DiscardHandler))
		if err != nil || !finished.Load() {
			t.Errorf("serve returned %v, with the handler finished: %v", err, finished.Load())
		}
	}()
	defer func() { <-served }()
	reply, err := (&http.Client{Transport: new(http.Transport)}).Get(l.url())
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(reply.Body)
	return string(content), errors.Join(err, reply.Body.Close())
}

type closeSignal struct {
	net.Listener
	closed chan struct{}
}

func (c *closeSignal) Close() error {
	close(c.closed)
	return c.Listener.Close()
}

func TestShutdownLetsARequestFinish(t *testing.T) {
	body, err := serveOne(t, time.Hour, func(w http.ResponseWriter, r *http.Request, closed <-chan struct{}) {
		if <-closed; r.Context().Err() == nil {
			_, _ = io.WriteString(w, "finished")
		}
	})
	if err != nil || body != "finished" {
		t.Errorf("got %q, %v", body, err)
	}
}

func TestShutdownCutsOffARequestThatOutstaysIt(t *testing.T) {
	body, err := serveOne(t, 0, func(_ http.ResponseWriter, r *http.Request, _ <-chan struct{}) { <-r.Context().Done() })
	if err == nil {
		t.Errorf("got a reply: %q", body)
	}
}
