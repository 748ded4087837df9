package pgtest

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Proxy passes TCP connections on, and lets a test count and disturb what they carry.
type Proxy struct {
	Address string
	// RoundTrips counts the times that a client spoke after the server had.
	RoundTrips atomic.Int64

	hook atomic.Pointer[Hook]
}

// Hook sees what a client sends, before it is passed on.
type Hook func(data []byte) Fate

// Fate is what becomes of some bytes.
type Fate struct {
	// HangUp closes the client's side first, so it never hears an answer.
	HangUp bool
	// Delay, if not nil, holds the bytes back until it is closed.
	Delay <-chan struct{}
	// Answered, if not nil, is closed when the server has answered after a HangUp.
	Answered chan<- struct{}
}

// NewProxy starts a Proxy to an address, which ends with the test.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{Address: socket.Addr().String()}
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := socket.Accept()
			if err != nil {
				return
			}
			go p.relay(client, target)
		}
	})
	t.Cleanup(func() { _ = socket.Close(); accepting.Wait() })
	return p
}

// OnSend sets the hook, or with nil removes it.
func (p *Proxy) OnSend(hook Hook) { p.hook.Store(&hook) }

func (p *Proxy) relay(client net.Conn, target string) {
	defer client.Close() //nolint:errcheck // Either side's end ends both.
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close() //nolint:errcheck // As above.
	var waiting atomic.Bool
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		pump(server, client, func([]byte) bool { waiting.Store(false); return true })
		_ = client.Close()
	}()
	pump(client, server, func(data []byte) bool {
		if !waiting.Swap(true) {
			p.RoundTrips.Add(1)
		}
		var fate Fate
		if hook := p.hook.Load(); hook != nil && *hook != nil {
			fate = (*hook)(data)
		}
		if fate.HangUp {
			_ = client.Close()
		}
		if fate.Delay != nil {
			<-fate.Delay
		}
		if fate.Answered != nil {
			_, _ = server.Write(data)
			<-ended
			close(fate.Answered)
		}
		return fate.Answered == nil
	})
}

func pump(from, to net.Conn, pass func([]byte) bool) {
	for buffer := make([]byte, 256<<10); ; {
		n, err := from.Read(buffer)
		if err != nil || !pass(buffer[:n]) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
