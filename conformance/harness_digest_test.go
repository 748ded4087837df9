package conformance

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"math/rand/v2"
	"reflect"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/cespare/xxhash/v2"
	"github.com/zeebo/xxh3"
)

// noise returns content in which any shifted or repeated range shows. It is the
// same for the same size.
func noise(size int) string {
	source := rand.NewPCG(uint64(size), 0)
	content := make([]byte, 0, size+8)
	for len(content) < size {
		content = binary.LittleEndian.AppendUint64(content, source.Uint64())
	}
	return string(content[:size])
}

func sum(h hash.Hash, content string) []byte {
	h.Write([]byte(content))
	return h.Sum(nil)
}

func sha256Hex(content string) string { return hex.EncodeToString(sum(sha256.New(), content)) }

func etagOf(content string) string { return fmt.Sprintf(`"%x"`, sum(md5.New(), content)) }

func multipartETag(parts ...string) string {
	return fmt.Sprintf(`"%x-%d"`, algMD5.ofDigests(parts), len(parts))
}

// algorithm is a checksum algorithm, by S3's name.
type algorithm types.ChecksumAlgorithm

const (
	algCRC32     algorithm = "CRC32"
	algCRC32C    algorithm = "CRC32C"
	algCRC64NVME algorithm = "CRC64NVME"
	algSHA256    algorithm = "SHA256"
	algMD5       algorithm = "MD5"
)

// algorithms come from the SDK, so that one it gains cannot go untested.
func algorithms() []algorithm {
	return mapped(types.ChecksumAlgorithm("").Values(), func(a types.ChecksumAlgorithm) algorithm { return algorithm(a) })
}

func (a algorithm) sdk() types.ChecksumAlgorithm { return types.ChecksumAlgorithm(a) }

func (a algorithm) header() string { return "x-amz-checksum-" + strings.ToLower(string(a)) }

func (a algorithm) newHash() hash.Hash {
	switch a {
	case algCRC32:
		return crc32.NewIEEE()
	case algCRC32C:
		return crc32.New(crc32.MakeTable(crc32.Castagnoli))
	case algCRC64NVME:
		const reflectedPolynomial = 0x9a6c9329ac4bc9b5
		return crc64.New(crc64.MakeTable(reflectedPolynomial))
	case "SHA1":
		return sha1.New()
	case algSHA256:
		return sha256.New()
	case "SHA512":
		return sha512.New()
	case algMD5:
		return md5.New()
	case "XXHASH64":
		return xxhash.New()
	case "XXHASH3":
		return xxh3.New()
	case "XXHASH128":
		return xxh3.New128()
	default:
		panic("the tests have no implementation of " + a)
	}
}

// of returns the content's checksum as it is written in a header.
func (a algorithm) of(content string) string {
	return base64.StdEncoding.EncodeToString(sum(a.newHash(), content))
}

func (a algorithm) ofDigests(parts []string) []byte {
	h := a.newHash()
	for _, part := range parts {
		h.Write(sum(a.newHash(), part))
	}
	return h.Sum(nil)
}

func (a algorithm) composite(parts ...string) string {
	return fmt.Sprintf("%s-%d", base64.StdEncoding.EncodeToString(a.ofDigests(parts)), len(parts))
}

// trailer returns the line that carries the content's checksum after its chunks.
func (a algorithm) trailer(content string) string { return a.header() + ":" + a.of(content) }

type checksums map[algorithm]string

// checksumsIn collects the checksums from an SDK struct, which has a field for
// each algorithm.
func checksumsIn[T any](s *T) checksums {
	found := checksums{}
	if s == nil {
		return found
	}
	for _, a := range algorithms() {
		if field := checksumField(s, a); !field.IsNil() {
			found[a] = field.Elem().String()
		}
	}
	return found
}

func setChecksum[T any](s *T, a algorithm, checksum string) {
	checksumField(s, a).Set(reflect.ValueOf(&checksum))
}

func checksumField[T any](s *T, a algorithm) reflect.Value {
	return reflect.ValueOf(s).Elem().FieldByName("Checksum" + string(a))
}

// noDefaultChecksum stops the SDK from adding a CRC32 of its own accord.
func noDefaultChecksum(o *s3.Options) {
	o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
}
