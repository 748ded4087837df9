package delta

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type memory []byte

func (m memory) Size() int64 { return int64(len(m)) }

func (m memory) Fill(p []byte, offset int64) error {
	if offset < 0 || offset > int64(len(m)-len(p)) {
		return ErrMalformed
	}
	copy(p, m[offset:])
	return nil
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func encode(base, content []byte, limit int64) ([]byte, error) {
	e, err := NewEncoder(memory(base), bytes.NewReader(content), int64(len(content)), limit)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(e)
}

func roundTrip(t *testing.T, base, content []byte) (size int) {
	t.Helper()
	encoded, err := encode(base, content, math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	d, random := NewDecoder(memory(encoded), memory(base), int64(len(content))), rand.New(rand.NewPCG(1, 1))
	for i, from, to := 0, 0, len(content); i < 20; i++ {
		got := make([]byte, to-from)
		if err := d.Fill(got, int64(from)); err != nil || !bytes.Equal(got, content[from:to]) {
			t.Fatalf("bytes %d to %d are wrong (%v)", from, to, err)
		}
		from = random.IntN(len(content) + 1)
		to = from + random.IntN(len(content)-from+1)
	}
	return len(encoded)
}

func TestEditsCostAboutTheirOwnSize(t *testing.T) {
	base, zeros := noise(1, 2*windowSize+999), make([]byte, 2*windowSize)
	for name, c := range map[string]struct {
		base, content []byte
		most          int
	}{
		"the same":         {base, base, 100},
		"an insertion":     {base, slices.Concat(base[:777], noise(2, 100), base[777:]), 200},
		"at a window edge": {base, slices.Concat(base[:windowSize-3], noise(2, 100), base[windowSize+5000:]), 200},
		"halves swapped":   {base, slices.Concat(base[windowSize+7:], base[:windowSize+7]), 200},
		"repetitive":       {zeros, slices.Concat(zeros[:5000], []byte("x"), zeros[5000:]), 200},
		"nothing shared":   {base, noise(3, 50_000), 50_100},
		"an empty base":    {nil, base[:100], 200},
	} {
		if size := roundTrip(t, c.base, c.content); size > c.most {
			t.Errorf("%s: the delta has %d bytes, want at most %d", name, size, c.most)
		}
	}
	if _, err := encode(base, noise(3, 50_000), 40_000); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past its limit, the encoder gave %v", err)
	}
}

func FuzzRoundTrip(f *testing.F) {
	text := bytes.Repeat([]byte("the quick brown fox jumps over the lazy dog "), 9)
	f.Add(text, text[5:200])
	f.Add(text[:23], text[:25])
	f.Fuzz(func(t *testing.T, base, content []byte) { roundTrip(t, base, slices.Concat(content, base, content)) })
}

// The store's checksums catch damage first. Whatever got past them must not panic or hang.
func TestMalformedDeltas(t *testing.T) {
	base := noise(1, 5000)
	content := slices.Concat(base[:1000], []byte("new"), base[2000:])
	encoded, err := encode(base, content, math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	read := func(delta []byte) error {
		return NewDecoder(memory(delta), memory(base), int64(len(content))).Fill(make([]byte, len(content)), 0)
	}
	for at := range encoded {
		changed := slices.Clone(encoded)
		changed[at] ^= 0xff
		literal := bytes.Index(encoded, []byte("new"))
		if err := read(changed); err == nil && (at < literal || at >= literal+3) {
			t.Errorf("a change to byte %d went unnoticed", at)
		}
		if read(encoded[:at]) == nil {
			t.Errorf("a delta cut at %d went unnoticed", at)
		}
	}
}

// FuzzDecode requires that a delta which is accepted gives the same bytes however they are asked for.
func FuzzDecode(f *testing.F) {
	base := noise(1, 500)
	encoded, err := encode(base, slices.Concat(base[:200], []byte("new"), base[300:]), math.MaxInt64)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(encoded, uint32(403), uint32(201))
	f.Fuzz(func(t *testing.T, delta []byte, size, from uint32) {
		whole := make([]byte, 1+size%(1<<16))
		from %= uint32(len(whole))
		if NewDecoder(memory(delta), memory(base), int64(len(whole))).Fill(whole, 0) != nil {
			return
		}
		part := make([]byte, len(whole)-int(from))
		if err := NewDecoder(memory(delta), memory(base), int64(len(whole))).Fill(part, int64(from)); err != nil || !bytes.Equal(part, whole[from:]) {
			t.Errorf("from byte %d on it reads otherwise (%v)", from, err)
		}
	})
}
