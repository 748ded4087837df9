package conformance

import (
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// proxy is a reverse proxy in front of a server of the test's own.
type proxy struct {
	program
	upstream *target
	address  string
}

func newProxy(t *testing.T, name, file string) proxy {
	t.Helper()
	p := proxy{program: newProgram(t, installedTool(t, name, file))}
	p.upstream = ownServer(t, "--trusted-proxy", "127.0.0.1")
	// Neither proxy can be given port 0 and asked what it got.
	free, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	p.address = free.Addr().String()
	noError(t, free.Close())
	return p
}

func (p proxy) file(name string) string { return filepath.Join(p.home, name) }

// recipe returns a configuration from the manual, with this test's addresses and certificate.
func (p proxy) recipe(t *testing.T, language string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join("..", "docs", "proxy.md"))
	noError(t, err)
	_, rest, found := strings.Cut(string(page), "```"+language+"\n")
	if !found {
		t.Fatalf("the manual has no recipe in %s", language)
	}
	recipe, _, _ := strings.Cut(rest, "```")
	noError(t, writeCertificate(p.file("s3.crt"), p.file("s3.key"), p.upstream.domain))
	return strings.NewReplacer(
		"listen 443", "listen "+p.address, "s3.example.com {", "https://"+p.address+" {",
		"127.0.0.1:9000", p.upstream.url.Host, "/etc/ssl/", p.home+"/",
	).Replace(recipe)
}

// start returns the proxy as an endpoint, once it accepts connections.
func (p proxy) start(t *testing.T, scheme string, args ...string) *target {
	t.Helper()
	var log strings.Builder
	// The test's context ends before its buckets are removed, which needs the proxy.
	cmd := exec.CommandContext(context.WithoutCancel(t.Context()), p.path, args...)
	cmd.Env, cmd.Dir, cmd.Stderr, cmd.SysProcAttr = p.env, p.home, &log, dieWithParent()
	noError(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // It is killed in the end.
		close(exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // It may have ended by itself.
		<-exited
		if t.Failed() {
			t.Logf("the proxy's log:\n%.4000s", &log)
		}
	})

	s := p.upstream.settings
	if scheme == "https" {
		s.caFile = p.file("s3.crt")
	}
	tg, err := newTarget(scheme+"://"+p.address, s)
	noError(t, err)
	t.Cleanup(tg.transport.CloseIdleConnections)
	for giveUp := time.After(patience); ; {
		conn, err := tg.dial(t.Context())
		if err == nil {
			noError(t, conn.Close())
			return tg
		}
		select {
		case <-exited:
			t.Fatal("the proxy ended before it was ready")
		case <-giveUp:
			t.Fatal("the proxy does not listen")
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func newNginx(t *testing.T) proxy { return newProxy(t, "nginx", "nginx/usr/sbin/nginx") }

// startNginx changes no default but where nginx keeps its files, and that it is one process.
func (p proxy) startNginx(t *testing.T, scheme, server string) *target {
	t.Helper()
	config := "daemon off; master_process off; pid nginx.pid; error_log stderr;\nevents {}\nhttp {\naccess_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "scgi", "uwsgi"} {
		config += kind + "_temp_path " + kind + ";\n"
	}
	noError(t, os.WriteFile(p.file("nginx.conf"), []byte(config+server+"}\n"), 0o600))
	return p.start(t, scheme, "-p", p.home, "-c", p.file("nginx.conf"))
}

// startCaddy keeps Caddy to its one port on the loopback address, and from calling anyone.
func (p proxy) startCaddy(t *testing.T, site string) *target {
	t.Helper()
	const options = "{\nadmin off\nauto_https off\nocsp_stapling off\ndefault_bind 127.0.0.1\nservers {\nprotocols h1 h2\n}\n}\n"
	noError(t, os.WriteFile(p.file("Caddyfile"), []byte(options+site), 0o600))
	return p.start(t, "https", "run", "--config", p.file("Caddyfile"))
}
