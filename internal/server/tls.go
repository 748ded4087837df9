package server

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"s3gateway/internal/pemfile"
)

func (c Config) tls() (*tls.Config, error) {
	if c.TLSCert == "" && c.TLSKey == "" {
		return nil, nil //nolint:nilnil // No configuration is how crypto/tls is turned off.
	}
	files := &certificateFiles{certPath: c.TLSCert, keyPath: c.TLSKey, log: c.Engine.Log}
	if _, err := files.load(); err != nil {
		return nil, fmt.Errorf("load the TLS certificate and key: %w", err)
	}
	return &tls.Config{GetCertificate: files.current, MinVersion: tls.VersionTLS12}, nil
}

// certificateFiles serves the last matching pair that two files have held.
type certificateFiles struct {
	certPath, keyPath string
	log               *slog.Logger

	mu              sync.Mutex
	certPEM, keyPEM []byte
	certificate     *tls.Certificate
	// failure is the last one that was logged.
	failure string
}

// current reads the files for each handshake. That costs little beside a handshake, and unlike
// file times or notifications it sees every way of replacing them, such as a swapped link.
func (f *certificateFiles) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if isStream(f.certPath) || isStream(f.keyPath) {
		return f.certificate, nil
	}
	changed, err := f.load()
	if err == nil {
		f.failure = ""
	} else if err.Error() != f.failure {
		f.failure = err.Error()
		f.log.Warn("the TLS files have changed and cannot be used, so the previous certificate stays in use", "error", err)
	}
	if changed {
		f.log.Info("TLS certificate reloaded", "file", f.certPath)
	}
	return f.certificate, nil
}

// isStream reports whether a file is a pipe or the like, which can be read only once.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

func (f *certificateFiles) load() (changed bool, err error) {
	certPEM, err := pemfile.Read(f.certPath)
	if err != nil {
		return false, err
	}
	keyPEM, err := pemfile.Read(f.keyPath)
	if err != nil {
		return false, err
	}
	if bytes.Equal(certPEM, f.certPEM) && bytes.Equal(keyPEM, f.keyPEM) {
		return false, nil
	}
	certificate, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return false, fmt.Errorf("%s and %s: %w", f.certPath, f.keyPath, err)
	}
	f.certPEM, f.keyPEM, f.certificate = certPEM, keyPEM, &certificate
	return true, nil
}
