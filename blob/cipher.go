package blob

import (
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"

	"s3gateway/internal/keyring"
	"s3gateway/internal/layout"
)

const (
	tagSize       = 16
	sealedKeySize = 32 + keyring.Overhead
)

// chunkCipher encrypts one segment's chunks. The key is that segment's alone, so
// a chunk's index can serve as its nonce. The frame's flags complete it, which
// authenticates a chunk's position and whether it is the last.
type chunkCipher struct {
	aead  cipher.AEAD
	nonce [12]byte
}

// keyContext ties a sealed key to its segment.
func keyContext(segment *layout.Segment) []byte {
	return binary.BigEndian.AppendUint64([]byte{byte(segment.Format)}, segment.Seed)
}

// newCipher gives a segment a fresh key, or returns nil if its format has none.
func (s *Store) newCipher(segment *layout.Segment) *chunkCipher {
	if !segment.Format.Encrypts() {
		return nil
	}
	key := keyring.NewKey()
	segment.Key = s.keys.Seal(key, keyContext(segment))
	return &chunkCipher{aead: keyring.NewCipher(key)}
}

func (s *Store) openCipher(segment *layout.Segment) (*chunkCipher, error) {
	key, err := s.keys.Open(segment.Key, keyContext(segment))
	if errors.Is(err, keyring.ErrUnknownKey) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("%w: its data key does not open: %w", ErrDamaged, err)
	}
	return &chunkCipher{aead: keyring.NewCipher(key)}, nil
}

func (c *chunkCipher) nonceOf(index int64, flags uint32) []byte {
	binary.BigEndian.PutUint64(c.nonce[:], uint64(index))
	binary.BigEndian.PutUint32(c.nonce[8:], flags)
	return c.nonce[:]
}

// seal encrypts in place. The payload must have the capacity for a tag.
func (c *chunkCipher) seal(payload []byte, index int64, flags uint32) []byte {
	return c.aead.Seal(payload[:0], c.nonceOf(index, flags), payload, nil)
}

// open decrypts in place.
func (c *chunkCipher) open(f frame, index int64) ([]byte, error) {
	payload, err := c.aead.Open(f.payload()[:0], c.nonceOf(index, f.word()&^lengthMask), f.payload(), nil)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return payload, nil
}
