package blob

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/klauspost/compress"
	"github.com/klauspost/compress/zstd"

	"s3gateway/internal/layout"
)

const (
	// minCompressible is the size below which zstd's framing eats any saving.
	minCompressible = 128
	probeRuns       = 16
	probeRunLength  = 64
	// Random bytes measure about 7.8 bits each in a sample of the probe's size.
	maxProbeBitsPerByte = 7.5
	// maxNoiseCollisions is the sample's size squared, over two to the power of that.
	maxNoiseCollisions = 5792
)

// codec compresses chunks. Its encoder and decoder run at most one call for
// each processor, which bounds their memory however many requests there are.
type codec struct {
	fast, strong *zstd.Encoder
	decoder      *zstd.Decoder
}

func newCodec() (*codec, error) {
	encoder := func(format layout.Format, level zstd.EncoderLevel, concurrency int) (*zstd.Encoder, error) {
		// Frames have a checksum of their own, so zstd's is left out.
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(level), zstd.WithEncoderConcurrency(concurrency), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(int(geometryOf(format).chunk)), zstd.WithAllLitEntropyCompression(true))
	}
	processors := min(runtime.GOMAXPROCS(0), runtime.NumCPU())
	fast, fastErr := encoder(layout.Compressed, zstd.SpeedFastest, processors)
	// Each of these takes about 40 MiB from its first use on, and a whole processor.
	strong, strongErr := encoder(layout.Archive, zstd.SpeedBestCompression, min(4, (processors+1)/2))
	decoder, decoderErr := zstd.NewReader(nil, zstd.WithDecoderConcurrency(processors), zstd.WithDecodeAllCapLimit(true))
	return &codec{fast, strong, decoder}, errors.Join(fastErr, strongErr, decoderErr)
}

func (c *codec) close() { c.decoder.Close() }

// compress shrinks chunk in place where the format allows it and it pays, and
// returns its new length.
func (c *codec) compress(format layout.Format, chunk []byte, buffers *bufferPool) (length int, compressed bool) {
	if format == layout.Plain || !looksCompressible(chunk) {
		return len(chunk), false
	}
	scratch := buffers.get(len(chunk))
	defer scratch.free()
	encoder := c.fast
	if format == layout.Archive {
		encoder = c.strong
	}
	packed := encoder.EncodeAll(chunk, scratch.bytes[:0])
	// A tiny saving is not worth decompressing at every read.
	if len(packed) > len(chunk)-len(chunk)/32 {
		return len(chunk), false
	}
	return copy(chunk, packed), true
}

// decompress expands payload into the space of out, which bounds the result.
func (c *codec) decompress(payload, out []byte) ([]byte, error) {
	chunk, err := c.decoder.DecodeAll(payload, out[:0])
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return chunk, nil
}

// looksCompressible measures the entropy of a sample spread over the chunk, to
// spare media and ciphertext a useless pass through zstd.
func looksCompressible(chunk []byte) bool {
	var sample [probeRuns * probeRunLength]byte
	if len(chunk) <= len(sample) {
		return len(chunk) >= minCompressible
	}
	stride := len(chunk) / probeRuns
	for run := range probeRuns {
		copy(sample[run*probeRunLength:][:probeRunLength], chunk[run*stride:])
	}
	// Collisions give a lower bound on the entropy, without a logarithm for each value.
	var counts [256]uint16
	collisions := 0
	for _, b := range &sample {
		collisions += 2*int(counts[b]) + 1
		counts[b]++
	}
	return collisions > maxNoiseCollisions && float64(compress.ShannonEntropyBits(sample[:])) < maxProbeBitsPerByte*float64(len(sample))
}
