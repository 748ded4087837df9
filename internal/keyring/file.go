package keyring

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/textfile"
)

const fileHeader = `# Master keys of a gateway store, one to a line. The last one is in use.
# Without this file, encrypted objects cannot be read: keep a copy elsewhere.
`

// File is a master key file. It is text, with a 32-byte key in base64 or hex on
// each line, and comments after '#'.
type File struct {
	FS   vfs.FS
	Path string
}

// Load reads the ring. Its error is fs.ErrNotExist if there is no file.
func (f File) Load() (*Ring, error) {
	text, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.parse(text)
}

// Create writes a file with one new key. If another process does so first, it loads that.
func (f File) Create(now time.Time) (*Ring, error) {
	if err := durable.MkdirAll(f.FS, f.FS.PathDir(f.Path)); err != nil {
		return nil, err
	}
	ring, err := f.add(fileHeader, now, durable.CreateFile)
	if errors.Is(err, fs.ErrExist) {
		return f.Load()
	}
	return ring, err
}

// Rotate adds a new key to the file as it is now, and returns the ring once the
// key is durable.
func (f File) Rotate(now time.Time) (*Ring, error) {
	text, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.add(strings.TrimRight(text, "\n")+"\n", now, durable.WriteFile)
}

func (f File) read() (string, error) {
	content, err := durable.ReadFile(f.FS, f.Path)
	if err != nil {
		return "", err
	}
	return textfile.Decode(content)
}

func (f File) add(text string, now time.Time, write func(vfs.FS, string, []byte) error) (*Ring, error) {
	key := newMasterKey(NewKey())
	text += fmt.Sprintf("%s # %v, made %s\n", base64.StdEncoding.EncodeToString(key.material), key.id, now.UTC().Format(time.DateOnly))
	ring, err := f.parse(text)
	if err != nil {
		return nil, err
	}
	return ring, write(f.FS, f.Path, []byte(text))
}

func (f File) parse(text string) (*Ring, error) {
	var keys []masterKey
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		material, err := hex.DecodeString(line)
		if err != nil {
			material, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(line, "="))
		}
		// The line is not quoted, as it may be most of a key.
		if err != nil || len(material) != keySize {
			return nil, fmt.Errorf("%s, line %d: a master key must be 32 bytes in base64 or hex", f.Path, i+1)
		}
		keys = append(keys, newMasterKey(material))
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s has no master key", f.Path)
	}
	ring := new(Ring)
	ring.keys.Store(&keys)
	return ring, nil
}
