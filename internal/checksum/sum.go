package checksum

import (
	"encoding/base64"
	"hash"
	"hash/crc32"
)

// Digest is the raw bytes of a checksum, as a string so that it is comparable.
type Digest string

// Sum is a checksum. The zero value is the absence of one.
type Sum struct {
	Algorithm Algorithm
	Digest    Digest
}

// Of returns the checksum that h, made by a.New, has reached.
func (a Algorithm) Of(h hash.Hash) Sum { return Sum{a, Digest(h.Sum(nil))} }

// String returns the digest in base64, as S3 shows it.
func (s Sum) String() string { return base64.StdEncoding.EncodeToString([]byte(s.Digest)) }

// Part is the checksum and length of one part of an object.
type Part struct {
	Digest Digest
	Size   int64
}

// Combine returns the checksum of an object from those of its parts, without
// their content. a must support t.
func (a Algorithm) Combine(t Type, parts []Part) Sum {
	if t == Composite {
		h := a.New()
		for _, p := range parts {
			h.Write([]byte(p.Digest))
		}
		return a.Of(h)
	}
	field := a.field()
	var crc uint64
	for _, p := range parts {
		crc = field.shift(crc, p.Size) ^ field.decode(p.Digest)
	}
	return Sum{a, field.encode(crc)}
}

// crcField does arithmetic on polynomials modulo a CRC's generator, with the
// highest bit standing for x⁰.
//
// For a CRC whose initial value and final mask are equal, as with all three of
// S3's, crc(A‖B) = crc(A)·x^(8·len(B)) + crc(B).
type crcField struct {
	bits      int
	generator uint64
}

func (a Algorithm) field() crcField {
	switch a {
	case CRC32:
		return crcField{32, crc32.IEEE}
	case CRC32C:
		return crcField{32, crc32.Castagnoli}
	case CRC64NVME:
		return crcField{64, 0x9a6c9329ac4bc9b5}
	default:
		panic("checksum: " + a.String() + " is not a CRC")
	}
}

// shift returns crc·x^(8·length), by repeated squaring.
func (f crcField) shift(crc uint64, length int64) uint64 {
	for power := uint64(1) << (f.bits - 1 - 8); length > 0; length >>= 1 {
		if length&1 == 1 {
			crc = f.multiply(crc, power)
		}
		power = f.multiply(power, power)
	}
	return crc
}

func (f crcField) multiply(a, b uint64) uint64 {
	var product uint64
	for term := uint64(1) << (f.bits - 1); term != 0; term >>= 1 {
		if a&term != 0 {
			product ^= b
		}
		b = b>>1 ^ b&1*f.generator
	}
	return product
}

func (f crcField) decode(d Digest) uint64 {
	var crc uint64
	for i := range len(d) {
		crc = crc<<8 | uint64(d[i])
	}
	return crc
}

func (f crcField) encode(crc uint64) Digest {
	out := make([]byte, 0, 8)
	for shift := f.bits - 8; shift >= 0; shift -= 8 {
		out = append(out, byte(crc>>shift))
	}
	return Digest(out)
}
