package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

// listener is one bound address. It speaks HTTP/1.1 only, as S3 does.
type listener struct {
	socket net.Listener
	secure *tls.Config
	// most is the limit on connections, or zero.
	most int
}

func listen(ctx context.Context, address string, secure *tls.Config, most int) (*listener, error) {
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return &listener{socket, secure, most}, nil
}

// url returns an address that a client on this machine can use.
func (l *listener) url() string {
	host, port, _ := net.SplitHostPort(l.socket.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	if l.secure != nil {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

// serve returns when ctx has ended and so has every handler.
func (l *listener) serve(ctx context.Context, handler http.Handler, grace time.Duration, log *slog.Logger) error {
	// http.Server.Close does not wait for handlers, which still use the store.
	var connections sync.WaitGroup
	limited := &limitedListener{Listener: l.socket, most: l.most, answers: l.secure == nil, stopping: ctx.Done()}
	server := &http.Server{
		Handler:                      withBodyTimeout(withLingeringClose(handler, defaultLingerLimits(), ctx.Done()), stallTimeout),
		ConnContext:                  withConnection,
		ReadHeaderTimeout:            30 * time.Second,
		IdleTimeout:                  2 * time.Minute,
		MaxHeaderBytes:               32 << 10,
		DisableGeneralOptionsHandler: true,
		ErrorLog:                     slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ConnState: func(conn net.Conn, state http.ConnState) {
			switch noteState(conn, state); state {
			case http.StateNew:
				connections.Add(1)
				limited.open.Add(1)
			case http.StateClosed, http.StateHijacked:
				limited.open.Add(-1)
				connections.Done()
			default:
			}
		},
	}
	socket := newStallListener(limited, stallTimeout, l.secure == nil)
	if l.secure != nil {
		socket = tls.NewListener(socket, l.secure)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(socket) }()

	var err error
	select {
	case err = <-stopped:
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if errors.Is(server.Shutdown(patience), context.DeadlineExceeded) {
		log.Warn("cutting off requests that did not finish in time", "timeout", grace)
		err = errors.Join(err, server.Close())
	}
	connections.Wait()
	return err
}

func (l *listener) close() {
	if l != nil {
		_ = l.socket.Close() // Serving may have closed it already.
	}
}
