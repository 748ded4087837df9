package server

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"s3gateway/internal/engine"
)

func TestCertificateIsReloaded(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// Both files are as Notepad saves them.
	asSaved := func(kind string, content []byte) []byte {
		text := pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content})
		return append([]byte("\ufeff"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...)
	}
	newPair := func(name string) (cert, key []byte) {
		public, private, err := ed25519.GenerateKey(nil)
		must(err)
		template := &x509.Certificate{DNSNames: []string{name}}
		cert, err = x509.CreateCertificate(rand.Reader, template, template, public, private)
		must(err)
		key, err = x509.MarshalPKCS8PrivateKey(private)
		must(err)
		return asSaved("CERTIFICATE", cert), asSaved("PRIVATE KEY", key)
	}
	var log strings.Builder
	dir := t.TempDir()
	c := Config{TLSCert: filepath.Join(dir, "cert"), TLSKey: filepath.Join(dir, "key"), Engine: engine.Options{Log: slog.New(slog.NewTextHandler(&log, nil))}}
	cert, key := newPair("first")
	must(os.WriteFile(c.TLSCert, cert, 0o600))
	must(os.WriteFile(c.TLSKey, key, 0o600))
	config, err := c.tls()
	must(err)
	expect := func(name string, warnings int) {
		t.Helper()
		for range 2 {
			served, err := config.GetCertificate(new(tls.ClientHelloInfo))
			must(err)
			if got := served.Leaf.DNSNames[0]; got != name || strings.Count(log.String(), "level=WARN") != warnings {
				t.Fatalf("serves %s, want %s with %d warnings; the log is:\n%s", got, name, warnings, &log)
			}
		}
	}
	expect("first", 0)

	cert, key = newPair("second")
	must(os.WriteFile(c.TLSCert, cert, 0o600))
	expect("first", 1)
	must(os.Remove(c.TLSKey))
	expect("first", 2)
	must(os.WriteFile(c.TLSKey, key, 0o600))
	expect("second", 2)
}
