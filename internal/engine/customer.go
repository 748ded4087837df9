package engine

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"

	"s3gateway/meta"
)

// CustomerKey is an SSE-C key, which is never stored.
//
// Content is encrypted with it in counter mode, and then stored like any content
// that asks for encryption, which also authenticates it. So the bytes can be
// migrated, compacted and rekeyed without the key.
type CustomerKey struct{ material [32]byte }

// NewCustomerKey wraps a key.
func NewCustomerKey(material [32]byte) *CustomerKey { return &CustomerKey{material} }

// String keeps the key out of logs.
func (*CustomerKey) String() string { return "(customer key)" }

func (k *CustomerKey) derive(purpose string, salt []byte) []byte {
	mac := hmac.New(sha256.New, k.material[:])
	mac.Write([]byte("gateway " + purpose + "\x00"))
	mac.Write(salt)
	return mac.Sum(nil)
}

func newSalt() (salt meta.Salt) {
	rand.Read(salt[:])
	return salt
}

// Secrecy returns the secrecy of a new version or upload under the key.
func (k *CustomerKey) Secrecy() meta.Secrecy {
	salt := newSalt()
	return meta.Secrecy{Encryption: meta.CustomerKey, Salt: salt, Proof: [16]byte(k.derive("proof", salt[:]))}
}

// opens checks that k, which may be nil, is the key that a version or upload needs.
func (k *CustomerKey) opens(s meta.Secrecy) error {
	switch needed := s.Encryption == meta.CustomerKey; {
	case k == nil && needed:
		return ErrKeyNeeded
	case k != nil && !needed:
		return ErrKeyNotNeeded
	case k != nil && !hmac.Equal(k.derive("proof", s.Salt[:])[:len(s.Proof)], s.Proof[:]):
		return ErrWrongKey
	}
	return nil
}

// disguise keeps an ETag from confirming a guess at the content.
func (k *CustomerKey) disguise(tag meta.ETag) meta.ETag {
	if k == nil {
		return tag
	}
	return meta.ETag(hex.EncodeToString(k.derive("etag", []byte(tag))[:16]))
}

// stream returns a run's key stream from an offset on.
func (k *CustomerKey) stream(salt meta.Salt, offset int64) cipher.Stream {
	block, err := aes.NewCipher(k.derive("content", salt[:]))
	if err != nil {
		panic(err) // The key has 32 bytes.
	}
	s := cipher.NewCTR(block, binary.BigEndian.AppendUint64(make([]byte, 8, aes.BlockSize), uint64(offset/aes.BlockSize)))
	skipped := make([]byte, offset%aes.BlockSize)
	s.XORKeyStream(skipped, skipped)
	return s
}

// promiseOf returns the promise of a blob that is made of some parts.
func promiseOf(s meta.Secrecy, parts ...meta.Part) meta.Promise {
	promise := meta.Promise{Encryption: s.Encryption}
	for i := 0; i < len(parts) && s.Encryption == meta.CustomerKey; i++ {
		promise.Runs = append(promise.Runs, meta.Run{Size: parts[i].Segment.Size, Salt: parts[i].Salt})
	}
	return promise
}

// decrypter decrypts a blob's content from an offset on, run by run.
type decrypter struct {
	src  io.Reader
	key  *CustomerKey
	runs []meta.Run
	// offset is within the first of runs, once stream is set.
	offset int64
	stream cipher.Stream
}

func (d *decrypter) Read(p []byte) (int, error) {
	for len(d.runs) > 0 && d.offset >= d.runs[0].Size {
		d.offset, d.runs, d.stream = d.offset-d.runs[0].Size, d.runs[1:], nil
	}
	if len(d.runs) == 0 {
		return 0, io.EOF
	}
	if d.stream == nil {
		d.stream = d.key.stream(d.runs[0].Salt, d.offset)
	}
	n, err := d.src.Read(p[:min(int64(len(p)), d.runs[0].Size-d.offset)])
	d.stream.XORKeyStream(p[:n], p[:n])
	d.offset += int64(n)
	return n, err
}
