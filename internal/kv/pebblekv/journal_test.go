package pebblekv

import (
	"bytes"
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

// FuzzJournal damages a log. What is read must be a beginning of what was written.
func FuzzJournal(f *testing.F) {
	disk, entries := vfs.NewMem(), [][]byte{[]byte("first"), bytes.Repeat([]byte("second"), 100), {}, []byte("last")}
	j, err := createJournal(disk, "log")
	for _, entry := range entries {
		j.add(entryBatch, entry)
		err = errors.Join(err, j.sync())
	}
	err = errors.Join(err, j.close(entryEnd))
	whole, readErr := durable.ReadFile(disk, "log")
	if err := errors.Join(err, readErr); err != nil {
		f.Fatal(err)
	}
	for at := range whole {
		f.Add(uint16(at), uint16(0), []byte{whole[at] ^ 0x80})
		f.Add(uint16(0), uint16(at), []byte{})
	}
	f.Fuzz(func(t *testing.T, at, cut uint16, garbage []byte) {
		damaged := bytes.Clone(whole)
		copy(damaged[int(at)%len(whole):], garbage)
		if err := durable.WriteFile(disk, "log", damaged[:len(whole)-int(cut)%len(whole)]); err != nil {
			t.Fatal(err)
		}
		left := entries
		last, err := readJournal(disk, "log", func(kind entryKind, payload []byte) error {
			if kind != entryBatch {
				return nil
			}
			if len(left) == 0 || !bytes.Equal(payload, left[0]) {
				return errors.New("an entry is wrong, or follows a gap")
			}
			left = left[1:]
			return nil
		})
		if err != nil || last != 0 && len(left) > 0 {
			t.Errorf("it ended with %q and %d entries to go (%v)", last, len(left), err)
		}
	})
}
