package pemfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	first  = "-----BEGIN CERTIFICATE-----\nZmlyc3Q=\n-----END CERTIFICATE-----\n"
	second = "-----BEGIN CERTIFICATE-----\nc2Vjb25k\n-----END CERTIFICATE-----\n"
)

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.pem")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReadAsPeopleSaveIt(t *testing.T) {
	for name, content := range map[string]string{
		"plain":              first + second,
		"byte order marks":   "\ufeff" + first + "\ufeff" + second,
		"CRLF":               strings.ReplaceAll(first+second, "\n", "\r\n"),
		"CR":                 strings.ReplaceAll(first+second, "\n", "\r"),
		"UTF-16":             "\xff\xfe" + strings.Join(strings.Split(first+second, ""), "\x00") + "\x00",
		"indented":           "  " + strings.ReplaceAll(first+second, "\n", " \n  "),
		"joined on one line": strings.TrimSpace(first) + strings.TrimSpace(second),
		"with comments":      "subject=caf\xe9\n" + first + "# next\n" + second,
	} {
		if got, err := Read(save(t, content)); err != nil || string(got) != first+second {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestErrorsSayWhy(t *testing.T) {
	damaged := first + strings.Replace(second, "c2", "c?", 1)
	for words, content := range map[string]string{
		"line 4: the PEM block": damaged,
		"line 1: the PEM block": first[:30] + "\n" + second,
		"is not PEM":            "\x30\x82\x01\x0a",
		"has a passphrase":      strings.ReplaceAll(first, "CERTIFICATE", "ENCRYPTED PRIVATE KEY"),
	} {
		if _, err := Read(save(t, content)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	if got, err := ReadBundle(save(t, damaged)); err != nil || string(got) != first {
		t.Errorf("a bundle with one damaged block gave %q, %v", got, err)
	}
	if _, err := ReadBundle(save(t, first[:30])); err == nil {
		t.Error("a bundle without a whole block was read")
	}
}
