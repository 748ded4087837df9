// Package checksum implements the checksums that S3 clients can ask for, and
// the two ways in which those of parts add up to that of an object.
package checksum

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"hash"
	"hash/crc32"
	"iter"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/minio/crc64nvme"
	"github.com/zeebo/xxh3"
)

// Algorithm is a checksum algorithm. The numbers are stored.
type Algorithm uint8

// The algorithms. None is the absence of one.
const (
	None Algorithm = iota
	CRC32
	CRC32C
	CRC64NVME
	SHA1
	SHA256
	SHA512
	MD5
	XXHash64
	XXHash3
	XXHash128
	algorithmCount
)

// Default is what S3 computes when the client names no algorithm.
const Default = CRC64NVME

// Algorithms yields every algorithm.
func Algorithms() iter.Seq[Algorithm] {
	return func(yield func(Algorithm) bool) {
		for a := None + 1; a < algorithmCount; a++ {
			if !yield(a) {
				return
			}
		}
	}
}

// ParseAlgorithm looks up S3's name for an algorithm, in any letter case.
func ParseAlgorithm(name string) (Algorithm, bool) {
	for a := range Algorithms() {
		if strings.EqualFold(name, a.String()) {
			return a, true
		}
	}
	return None, false
}

// Known reports whether a is None or an algorithm of this build.
func (a Algorithm) Known() bool { return a < algorithmCount }

// String returns S3's name for the algorithm.
func (a Algorithm) String() string {
	return [algorithmCount]string{
		CRC32: "CRC32", CRC32C: "CRC32C", CRC64NVME: "CRC64NVME",
		SHA1: "SHA1", SHA256: "SHA256", SHA512: "SHA512", MD5: "MD5",
		XXHash64: "XXHASH64", XXHash3: "XXHASH3", XXHash128: "XXHASH128",
	}[a]
}

// New returns a hash whose Sum is in S3's byte order. It panics on None.
func (a Algorithm) New() hash.Hash {
	switch a {
	case CRC32:
		return crc32.NewIEEE()
	case CRC32C:
		return crc32.New(crc32.MakeTable(crc32.Castagnoli))
	case CRC64NVME:
		return crc64nvme.New()
	case SHA1:
		return sha1.New()
	case SHA256:
		return sha256.New()
	case SHA512:
		return sha512.New()
	case MD5:
		return md5.New()
	case XXHash64:
		return xxhash.New()
	case XXHash3:
		return xxh3.New()
	case XXHash128:
		return xxh3.New128()
	default:
		panic("checksum: no algorithm")
	}
}

// Type says how a multipart object's checksum derives from its parts. The
// numbers are stored.
type Type uint8

const (
	// FullObject is the checksum of the content, however it was cut into parts.
	FullObject Type = iota
	// Composite is the checksum of the parts' checksums.
	Composite
)

// String returns S3's name for the type.
func (t Type) String() string {
	if t == Composite {
		return "COMPOSITE"
	}
	return "FULL_OBJECT"
}

// ParseType looks up S3's name for a type, in any letter case.
func ParseType(name string) (Type, bool) {
	for _, t := range []Type{FullObject, Composite} {
		if strings.EqualFold(name, t.String()) {
			return t, true
		}
	}
	return 0, false
}

// Supports reports whether a multipart upload can use a with the type.
func (a Algorithm) Supports(t Type) bool {
	if t == Composite {
		return a != CRC64NVME
	}
	return a == CRC32 || a == CRC32C || a == CRC64NVME
}

// DefaultType is the type of a multipart upload that names only a.
func (a Algorithm) DefaultType() Type {
	if a.Supports(Composite) {
		return Composite
	}
	return FullObject
}
