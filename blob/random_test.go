package blob

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/layout"
)

func TestRandomReadsForwardsAndThenAnywhere(t *testing.T) {
	s, data := newStore(t, vfs.NewMem()), mixed(7*chunkSize+5)
	for _, format := range formats() {
		for _, cut := range []int{len(data), 2 * chunkSize, 2*chunkSize + 9} {
			segments := []layout.Segment{write(t, s, format, data[:cut]), write(t, s, format, data[cut:])}
			r, random := s.NewRandomReader(t.Context(), segments), rand.New(rand.NewPCG(1, 1))
			for i := range 40 {
				from := i * chunkSize * 3 / 2
				if from >= len(data) {
					from = random.IntN(len(data))
				}
				got := make([]byte, min(chunkSize/2+i, len(data)-from))
				if err := r.Fill(got, int64(from)); err != nil || !bytes.Equal(got, data[from:from+len(got)]) {
					t.Fatalf("format %d, cut at %d: the bytes at %d are wrong (%v)", format, cut, from, err)
				}
			}
			if err := r.Fill(make([]byte, 2), r.Size()-1); !errors.Is(err, ErrDamaged) {
				t.Errorf("a read past the end gave %v", err)
			}
			if err := r.Close(); err != nil {
				t.Error(err)
			}
		}
	}
}
