package conformance

import (
	"fmt"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func (u *upload) partCopyInput(number int32, source, byteRange string) *s3.UploadPartCopyInput {
	return &s3.UploadPartCopyInput{
		Bucket: &u.name, Key: &u.key, UploadId: &u.id, PartNumber: &number, CopySource: &source, CopySourceRange: optional(byteRange),
	}
}

func (u *upload) copyPart(t *testing.T, number int32, source, byteRange string) (types.CompletedPart, *s3.UploadPartCopyOutput) {
	t.Helper()
	out, err := u.UploadPartCopy(t.Context(), u.partCopyInput(number, source, byteRange))
	noError(t, err)
	part := types.CompletedPart{PartNumber: &number, ETag: value(out.CopyPartResult).ETag}
	if u.algorithm != "" {
		setChecksum(&part, u.algorithm, checksumsIn(out.CopyPartResult)[u.algorithm])
	}
	return part, out
}

func TestUploadPartCopy(t *testing.T) {
	head, tail := noise(minPartSize), noise(1000)
	content := head + tail
	inBucket(t, func(t *testing.T, b *bucket) {
		from := b.newBucket(t)
		from.newUpload(t, "a b").finish(t, head, tail)
		source := from.source("a b", current)

		u := b.newChecksumUpload(t, "k", algSHA256, "")
		whole, _ := u.copyPart(t, 1, source, "")
		acrossParts, _ := u.copyPart(t, 2, source, fmt.Sprintf("bytes=7-%d", minPartSize+6))
		lastByte, _ := u.copyPart(t, 3, source, fmt.Sprintf("bytes=%[1]d-%[1]d", len(content)-1))
		from.delete(t, "a b", current)

		want := []string{content, content[7 : minPartSize+7], content[len(content)-1:]}
		out := u.complete(t, whole, acrossParts, lastByte)
		equal(t, "ETag", value(out.ETag), multipartETag(want...))
		equal(t, "checksums", checksumsIn(out), checksums{algSHA256: algSHA256.composite(want...)})
		b.wantContent(t, "k", want[0]+want[1]+want[2])
	})
}

func TestUploadPartCopyOfAVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		older := b.put(t, "k", "old")
		b.put(t, "k", "new")
		u := b.newUpload(t, "k")
		part, out := u.copyPart(t, 1, b.source("k", older), "")
		equal(t, "source version", value(out.CopySourceVersionId), older)
		equal(t, "has a time", value(out.CopyPartResult).LastModified != nil, true)
		u.complete(t, part)
		b.wantContent(t, "k", "old")
	})
}

// Unlike a GET, a copy takes only a closed range that lies within its source.
func TestUploadPartCopyBadRanges(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "source", "0123456789")
		u := b.newUpload(t, "k")
		copyRange := func(spec string) error {
			_, err := u.UploadPartCopy(t.Context(), u.partCopyInput(1, b.source("source", current), spec))
			return err
		}
		for _, spec := range []string{"0-2", "bytes=0", "bytes=2-", "bytes=-2", "bytes=5-2", "bytes=a-b", "bytes=0-1,3-4"} {
			t.Run(spec, func(t *testing.T) { wantError(t, copyRange(spec), "InvalidArgument") })
		}
		for _, spec := range []string{"bytes=0-10", "bytes=20-30"} {
			t.Run(spec, func(t *testing.T) { wantError(t, copyRange(spec), "InvalidArgument", "InvalidRequest") })
		}
		equal(t, "parts", u.partETags(t), nil)
	})
}
