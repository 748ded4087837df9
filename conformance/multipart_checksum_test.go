package conformance

import (
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// completeWithChecksum checks that an upload ends in the wanted checksum and
// refuses to end in another.
func (u *upload) completeWithChecksum(t *testing.T, parts []types.CompletedPart, kind types.ChecksumType, want, wrong string) {
	t.Helper()
	listed := u.listParts(t)
	equal(t, "algorithm of the upload", listed.ChecksumAlgorithm, u.algorithm.sdk())
	equal(t, "checksum type of the upload", listed.ChecksumType, kind)
	equal(t, "checksums of the parts",
		mapped(listed.Parts, func(p types.Part) checksums { return checksumsIn(&p) }),
		mapped(parts, func(p types.CompletedPart) checksums { return checksumsIn(&p) }))

	in := u.completeInput(parts...)
	in.ChecksumType = kind
	setChecksum(in, u.algorithm, wrong)
	_, err := u.CompleteMultipartUpload(t.Context(), in)
	wantError(t, err, "BadDigest")
	u.wantAbsent(t, u.key)

	setChecksum(in, u.algorithm, want)
	out, err := u.CompleteMultipartUpload(t.Context(), in)
	noError(t, err)
	equal(t, "checksums from Complete", checksumsIn(out), checksums{u.algorithm: want})
	equal(t, "checksum type from Complete", out.ChecksumType, kind)
	u.wantChecksum(t, u.key, checksums{u.algorithm: want}, kind)
}

func TestCompositeChecksums(t *testing.T) {
	contents := []string{noise(minPartSize), "last part"}
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, a := range algorithms() {
			if a == algCRC64NVME {
				continue // S3 has it for full objects only.
			}
			t.Run(string(a), func(t *testing.T) {
				u := b.newChecksumUpload(t, string(a), a, types.ChecksumTypeComposite)
				u.completeWithChecksum(t, u.putParts(t, contents...), types.ChecksumTypeComposite, a.composite(contents...), a.composite("a", "b"))

				in := b.getInput(u.key, current)
				in.PartNumber = new(int32(2))
				out, _ := b.get(t, in)
				equal(t, "checksums of the second part", checksumsIn(out), checksums{a: a.of(contents[1])})
			})
		}
	})
}

func TestFullObjectChecksums(t *testing.T) {
	contents := []string{noise(minPartSize + 1), "last part"}
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, a := range []algorithm{algCRC32, algCRC32C, algCRC64NVME} {
			t.Run(string(a), func(t *testing.T) {
				u := b.newChecksumUpload(t, string(a), a, types.ChecksumTypeFullObject)
				u.completeWithChecksum(t, u.putParts(t, contents...), types.ChecksumTypeFullObject, a.of(strings.Join(contents, "")), a.of("other"))
			})
		}
	})
}

// The parts carry the CRC32 that the SDK adds unasked, which must not count.
func TestMultipartDefaultChecksum(t *testing.T) {
	contents := []string{noise(minPartSize), "last part"}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.newUpload(t, "k").finish(t, contents...)
		b.wantChecksum(t, "k", checksums{algCRC64NVME: algCRC64NVME.of(strings.Join(contents, ""))}, types.ChecksumTypeFullObject)
	})
}

func TestMultipartChecksumTypes(t *testing.T) {
	const composite, full = types.ChecksumTypeComposite, types.ChecksumTypeFullObject
	inBucket(t, func(t *testing.T, b *bucket) {
		for a, want := range map[algorithm]types.ChecksumType{algCRC32: composite, algSHA256: composite, algCRC64NVME: full} {
			in := b.uploadInput("k")
			in.ChecksumAlgorithm = a.sdk()
			out, err := b.CreateMultipartUpload(t.Context(), in)
			noError(t, err)
			equal(t, "algorithm", out.ChecksumAlgorithm, a.sdk())
			equal(t, "default type of "+string(a), out.ChecksumType, want)
		}
		for a, kind := range map[algorithm]types.ChecksumType{algSHA256: full, algMD5: full, algCRC64NVME: composite, "": full, "CRC16": ""} {
			in := b.uploadInput("k")
			in.ChecksumAlgorithm, in.ChecksumType = a.sdk(), kind
			_, err := b.CreateMultipartUpload(t.Context(), in)
			wantError(t, err, "InvalidRequest")
		}
	})
}

func TestMultipartChecksumRefusals(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		u := b.newChecksumUpload(t, "k", algSHA256, "")
		part := u.putPart(t, 1, "content")

		otherAlgorithm := u.partInput(1, "other")
		otherAlgorithm.ChecksumAlgorithm = algCRC32.sdk()
		_, err := u.UploadPart(t.Context(), otherAlgorithm)
		wantError(t, err, "InvalidRequest")

		for checksum, want := range map[string]errorCode{"": "InvalidRequest", algSHA256.of("other"): "InvalidPart"} {
			described := part
			described.ChecksumSHA256 = optional(checksum)
			_, err = u.CompleteMultipartUpload(t.Context(), u.completeInput(described))
			wantError(t, err, want)
		}

		otherType := u.completeInput(part)
		otherType.ChecksumType = types.ChecksumTypeFullObject
		_, err = u.CompleteMultipartUpload(t.Context(), otherType)
		wantError(t, err, "BadDigest")

		b.wantAbsent(t, "k")
		u.complete(t, part)
		b.wantContent(t, "k", "content")
	})
}
