package conformance

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

// shared is started by the first test that needs it, not by TestMain: Go's test
// cache only notes the files and variables that are read while tests run.
var shared fixture //nolint:gochecknoglobals // TestMain stops what the tests share.

func TestMain(m *testing.M) {
	code := m.Run()
	if err := shared.stop(); err != nil {
		fmt.Fprintln(os.Stderr, "FAIL:", err)
		code = 1
	}
	os.Exit(code)
}

func startShared(t *testing.T) {
	t.Helper()
	shared.once.Do(func() { shared.err = shared.start() })
	noError(t, shared.err)
}

// ownServer starts a plain server with flags of its own, for one test.
func ownServer(t *testing.T, flags ...string) *target {
	t.Helper()
	startShared(t)
	if shared.dir == "" {
		t.Skip("the test starts a server of its own, and CONFORMANCE_ENDPOINT names another")
	}
	s := localSettings("")
	srv, err := startServer(filepath.Join(shared.dir, "gateway"), filepath.Join(t.TempDir(), "data"), s, "own", flags...)
	noError(t, err)
	t.Cleanup(func() { noError(t, srv.stop()) })
	tg, err := newTarget(srv.endpoint, s)
	noError(t, err)
	t.Cleanup(tg.transport.CloseIdleConnections)
	return tg
}

// eachTarget runs a test against every endpoint, in parallel with all others.
func eachTarget(t *testing.T, test func(*testing.T, *client)) {
	t.Helper()
	startShared(t)
	t.Parallel()
	for _, target := range shared.targets {
		t.Run(target.url.Scheme, func(t *testing.T) {
			t.Parallel()
			test(t, newClient(t, target))
		})
	}
}

// inBucket is eachTarget for a test that needs one new, unversioned bucket.
func inBucket(t *testing.T, test func(*testing.T, *bucket)) {
	t.Helper()
	eachTarget(t, func(t *testing.T, c *client) { test(t, c.newBucket(t)) })
}

// inVersionedBucket is inBucket with versioning enabled.
func inVersionedBucket(t *testing.T, test func(*testing.T, *bucket)) {
	t.Helper()
	inBucket(t, func(t *testing.T, b *bucket) {
		b.enableVersioning(t)
		test(t, b)
	})
}

// fixture holds the endpoints under test, and the servers started for them.
type fixture struct {
	once    sync.Once
	err     error
	dir     string
	servers []*server
	targets []*target
}

func (f *fixture) start() error {
	// Any client, a child process included, must stay away from instance metadata.
	if err := os.Setenv("AWS_EC2_METADATA_DISABLED", "true"); err != nil {
		return err
	}
	if endpoint := os.Getenv("CONFORMANCE_ENDPOINT"); endpoint != "" {
		return f.add(endpoint, settingsFromEnvironment())
	}
	return f.startServers()
}

func (f *fixture) startServers() (err error) {
	if f.dir, err = os.MkdirTemp("", "conformance-"); err != nil {
		return err
	}
	binary := filepath.Join(f.dir, "gateway")
	certFile, keyFile := filepath.Join(f.dir, "cert.pem"), filepath.Join(f.dir, "key.pem")
	s := localSettings(certFile)
	if err := errors.Join(buildGateway(binary), writeCertificate(certFile, keyFile, s.domain)); err != nil {
		return err
	}
	for name, flags := range map[string][]string{
		"plain": nil,
		"tls":   {"--tls-cert", certFile, "--tls-key", keyFile},
	} {
		srv, err := startServer(binary, filepath.Join(f.dir, name), s, name, flags...)
		if err != nil {
			return err
		}
		f.servers = append(f.servers, srv)
		if err := f.add(srv.endpoint, s); err != nil {
			return err
		}
	}
	return nil
}

func (f *fixture) add(endpoint string, s settings) error {
	target, err := newTarget(endpoint, s)
	if err != nil {
		return err
	}
	f.targets = append(f.targets, target)
	return nil
}

func (f *fixture) stop() error {
	var errs []error
	for _, target := range f.targets {
		target.transport.CloseIdleConnections()
	}
	for _, srv := range f.servers {
		errs = append(errs, srv.stop())
	}
	return errors.Join(append(errs, os.RemoveAll(f.dir))...)
}
