package blob

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

// FuzzPack writes over a pack of any format and cuts it short. What is then read from it
// must be right, or an error that says damage.
func FuzzPack(f *testing.F) {
	for format := range uint8(4) {
		f.Add(format, uint32(0), uint32(0), []byte("GWS1"), uint32(0))
		f.Add(format, uint32(130), uint32(7), []byte{0xff, 0xff}, uint32(chunkSize))
	}
	disk := vfs.NewMem()
	s, content := newStore(f, disk), append(bytes.Repeat(text(1024), 2*chunkSize/1024), noise(100)...)
	var segments []layout.Segment
	var packs [][]byte
	for _, format := range formats() {
		segment := write(f, s, format, content)
		pack, err := durable.ReadFile(disk, packPath(disk, segment))
		if err != nil {
			f.Fatal(err)
		}
		segments, packs = append(segments, segment), append(packs, pack)
	}
	f.Fuzz(func(t *testing.T, format uint8, at, cut uint32, garbage []byte, from uint32) {
		segment, pack := segments[format%4], bytes.Clone(packs[format%4])
		copy(pack[int(at)%len(pack):], garbage)
		pack = pack[:len(pack)-int(cut)%len(pack)]
		if err := durable.WriteFile(disk, packPath(disk, segment), pack); err != nil {
			t.Fatal(err)
		}
		s.Uncache(segment)
		want := content[int(from)%len(content):]
		got, err := read(t.Context(), s, len(content)-len(want), len(want), segment)
		if !bytes.HasPrefix(want, got) || (err == nil) != (len(got) == len(want)) || err != nil && !errors.Is(err, ErrDamaged) {
			t.Errorf("read %d of %d bytes, which are right: %t (%v)", len(got), len(want), bytes.HasPrefix(want, got), err)
		}
		if err := s.Verify(t.Context(), testBlob, segment, io.Discard); (err == nil) != bytes.Equal(pack, packs[format%4]) {
			t.Errorf("verifying gave %v", err)
		}
		if err := s.ScanPack(t.Context(), segment.Pack, func(int64, Origin) error { return nil }); err != nil {
			t.Error(err)
		}
	})
}
