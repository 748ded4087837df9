package checksum

import (
	"encoding/hex"
	"testing"

	"pgregory.net/rapid"
)

func sumOf(a Algorithm, data []byte) Sum {
	h := a.New()
	h.Write(data)
	return a.Of(h)
}

// The values are each algorithm's published check value.
func TestKnownDigests(t *testing.T) {
	known := map[Algorithm]struct{ input, digest string }{
		CRC32:     {"123456789", "cbf43926"},
		CRC32C:    {"123456789", "e3069283"},
		CRC64NVME: {"123456789", "ae8b14860a799888"},
		SHA1:      {"abc", "a9993e364706816aba3e25717850c26c9cd0d89d"},
		SHA256:    {"abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"},
		SHA512: {"abc", "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a" +
			"2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f"},
		MD5:       {"abc", "900150983cd24fb0d6963f7d28e17f72"},
		XXHash64:  {"", "ef46db3751d8e999"},
		XXHash3:   {"", "2d06800538d394c2"},
		XXHash128: {"", "99aa06d3014798d86001c324468d497f"},
	}
	for a := range Algorithms() {
		want := known[a]
		if got := hex.EncodeToString([]byte(sumOf(a, []byte(want.input)).Digest)); got != want.digest {
			t.Errorf("%v(%q) = %s, want %s", a, want.input, got, want.digest)
		}
		if parsed, ok := ParseAlgorithm(a.String()); !ok || parsed != a {
			t.Errorf("ParseAlgorithm(%q) = %v, %v", a, parsed, ok)
		}
	}
}

func TestFullObjectChecksumIgnoresPartBoundaries(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := rapid.SampledFrom([]Algorithm{CRC32, CRC32C, CRC64NVME}).Draw(t, "algorithm")
		var whole []byte
		var parts []Part
		for _, piece := range rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 0, 3000), 1, 5).Draw(t, "parts") {
			whole = append(whole, piece...)
			parts = append(parts, Part{sumOf(a, piece).Digest, int64(len(piece))})
		}
		if got, want := a.Combine(FullObject, parts), sumOf(a, whole); got != want {
			t.Fatalf("combined %v, want %v", got, want)
		}
	})
}

func TestCompositeChecksumHashesTheDigests(t *testing.T) {
	got := SHA256.Combine(Composite, []Part{{Digest: "a", Size: 7}, {Digest: "bc", Size: 9}})
	if want := sumOf(SHA256, []byte("abc")); got != want {
		t.Fatalf("combined %v, want %v", got, want)
	}
}
