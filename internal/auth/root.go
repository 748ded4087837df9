// Package auth knows the access keys and whose they are.
package auth

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/sigv4"
	"s3gateway/internal/textfile"
	"s3gateway/meta"
)

const (
	// RootUser owns the root key.
	RootUser meta.UserID = "root"
	// RootKeyFile is where a generated root key is kept in the data directory.
	RootKeyFile = "root-key.json"

	minSecretLength = 8
)

// Key is an access key with its secret.
type Key struct {
	Access sigv4.AccessKey `json:"access_key"`
	Secret sigv4.Secret    `json:"secret_key"`
}

// Validate refuses a key that could not be used, or could be guessed.
func (k Key) Validate() error {
	unusable := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune("/,=", r) }
	switch {
	case k.Access == "" || strings.ContainsFunc(string(k.Access), unusable):
		return errors.New("an access key must be printable ASCII without spaces, '/', ',' or '='")
	case len(k.Secret) < minSecretLength:
		return fmt.Errorf("a secret key must have at least %d characters", minSecretLength)
	}
	return nil
}

// ReadRootKey returns the root key that is saved in a data directory. Its error
// is fs.ErrNotExist if there is none.
func ReadRootKey(fsys vfs.FS, dir string) (Key, error) {
	path := fsys.PathJoin(dir, RootKeyFile)
	content, err := durable.ReadFile(fsys, path)
	if err != nil {
		return Key{}, err
	}
	key, err := parseRootKey(content)
	if err != nil {
		return Key{}, fmt.Errorf("%s does not hold a valid key (%w): correct it, or remove it to get a new one", path, err)
	}
	return key, nil
}

func parseRootKey(content []byte) (key Key, err error) {
	text, err := textfile.Decode(content)
	// The JSON decoder would replace the bytes of another encoding, and so change the secret.
	if err != nil || !utf8.ValidString(text) {
		return key, errors.New("it is not Unicode text, so save it as UTF-8")
	}
	// The decoder's own message could quote the secret.
	err = json.Unmarshal([]byte(text), &key)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return key, fmt.Errorf("line %d is not valid JSON", 1+strings.Count(text[:syntax.Offset], "\n"))
	}
	if err != nil || key.Access == "" || key.Secret == "" {
		return key, errors.New(`it must be a JSON object with the strings "access_key" and "secret_key"`)
	}
	return key, key.Validate()
}

// EnsureRootKey returns the saved root key, or generates and saves one.
func EnsureRootKey(fsys vfs.FS, dir string) (key Key, generated bool, err error) {
	if key, err = ReadRootKey(fsys, dir); !errors.Is(err, fs.ErrNotExist) {
		return key, false, err
	}
	key = generateKey()
	content, err := json.MarshalIndent(key, "", "  ")
	if err != nil {
		return Key{}, false, err
	}
	if err := durable.MkdirAll(fsys, dir); err != nil {
		return Key{}, false, err
	}
	return key, true, durable.WriteFile(fsys, fsys.PathJoin(dir, RootKeyFile), append(content, '\n'))
}

func generateKey() Key {
	return Key{sigv4.AccessKey("GW" + rand.Text()[:18]), sigv4.Secret((rand.Text() + rand.Text())[:40])}
}
