package pgkv

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

func TestMissingCertificateIsNamed(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "root.pem")
	err := CheckURL("postgres://user:hunter2@127.0.0.1/db?sslmode=verify-full&sslrootcert=" + missing)
	if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), missing) || strings.Contains(err.Error(), "hunter2") {
		t.Error(err)
	}
}
