package keyring

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

func TestRotationKeepsOldKeysAndIsDurable(t *testing.T) {
	fs := vfs.NewCrashableMem()
	file := File{fs, "secrets/master.key"}
	first, err := file.Create(time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	second, err := file.Rotate(time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	file.FS = fs.CrashClone(vfs.CrashCloneCfg{})
	reloaded, err := file.Load()
	if err != nil || reloaded.Active() != second.Active() || second.Active() == first.Active() {
		t.Fatalf("after a power cut the ring is not the rotated one: %v", err)
	}
	for _, sealer := range []*Ring{first, second} {
		sealed := sealer.Seal([]byte("secret"), []byte("here"))
		if got, err := reloaded.Open(sealed, []byte("here")); err != nil || string(got) != "secret" || strings.Contains(sealed.Box, "secret") {
			t.Errorf("opened %q, %v", got, err)
		}
		if _, err := reloaded.Open(sealed, []byte("elsewhere")); err == nil {
			t.Error("a secret opened in another context")
		}
	}
	if _, err := first.Open(second.Seal(nil, nil), nil); !errors.Is(err, ErrUnknownKey) {
		t.Errorf("a ring without the key returned %v", err)
	}
}

func TestFilesAsPeopleWriteThem(t *testing.T) {
	const inBase64 = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="
	const inHex = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
	load := func(text string) (*Ring, error) {
		file := File{vfs.NewMem(), "master.key"}
		if err := durable.WriteFile(file.FS, file.Path, []byte(text)); err != nil {
			t.Fatal(err)
		}
		return file.Load()
	}
	want := newMasterKey([]byte("\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f" +
		"\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f")).id
	for _, text := range []string{inBase64, inHex + "\n", "\ufeff# mine\r\n\r\n  " + inBase64 + " # note\r\n"} {
		if ring, err := load(text); err != nil || ring.Active() != want {
			t.Errorf("%q: %v", text, err)
		}
	}
	for text, message := range map[string]string{"": "no master key", "# none": "no master key", inHex + "\n" + inBase64[4:]: "line 2"} {
		if _, err := load(text); err == nil || !strings.Contains(err.Error(), message) || strings.Contains(err.Error(), inBase64[4:20]) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
