package conformance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// attributesInput asks for every attribute.
func (b *bucket) attributesInput(key string) *s3.GetObjectAttributesInput {
	return &s3.GetObjectAttributesInput{Bucket: &b.name, Key: &key, ObjectAttributes: types.ObjectAttributes("").Values()}
}

func (b *bucket) attributes(t *testing.T, in *s3.GetObjectAttributesInput) *s3.GetObjectAttributesOutput {
	t.Helper()
	out, err := b.GetObjectAttributes(t.Context(), in)
	noError(t, err)
	return out
}

func TestAttributes(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		in := b.attributesInput("k")
		out := b.attributes(t, in)
		equal(t, "ETag, which has no quotes here", value(out.ETag), strings.Trim(etagOf("content"), `"`))
		equal(t, "size", value(out.ObjectSize), 7)
		equal(t, "storage class", out.StorageClass, types.StorageClassStandard)
		equal(t, "checksum type", value(out.Checksum).ChecksumType, types.ChecksumTypeFullObject)
		equal(t, "time", out.LastModified, b.head(t, "k").LastModified)
		equal(t, "has parts", out.ObjectParts != nil, false)

		in.ObjectAttributes = []types.ObjectAttributes{types.ObjectAttributesObjectSize}
		out = b.attributes(t, in)
		equal(t, "size", value(out.ObjectSize), 7)
		equal(t, "has what was not asked for", out.ETag != nil || out.Checksum != nil || out.StorageClass != "", false)
	})
}

func TestAttributesRefusals(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		_, err := b.GetObjectAttributes(t.Context(), b.attributesInput("absent"))
		wantError(t, err, "NoSuchKey")
		r := request{method: http.MethodGet, key: "k", query: "attributes"}
		b.do(t, r).wantError(t, "InvalidRequest", "InvalidArgument")
		r.header = headers{"X-Amz-Object-Attributes": "ETag,Colour"}
		b.do(t, r).wantError(t, "InvalidArgument")
	})
}

func TestAttributesOfParts(t *testing.T) {
	type part struct {
		Number   int32
		Size     int64
		Checksum string
	}
	describe := func(p types.ObjectPart) part {
		return part{value(p.PartNumber), value(p.Size), value(p.ChecksumSHA256)}
	}
	contents := []string{noise(minPartSize), "last"}
	want := []part{{1, minPartSize, algSHA256.of(contents[0])}, {2, 4, algSHA256.of(contents[1])}}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.newChecksumUpload(t, "k", algSHA256, "").finish(t, contents...)
		in := b.attributesInput("k")
		out := b.attributes(t, in)
		equal(t, "ETag", value(out.ETag), strings.Trim(multipartETag(contents...), `"`))
		equal(t, "checksum, which has no part count here", checksumsIn(out.Checksum),
			checksums{algSHA256: strings.TrimSuffix(algSHA256.composite(contents...), "-2")})
		equal(t, "checksum type", value(out.Checksum).ChecksumType, types.ChecksumTypeComposite)
		equal(t, "parts", mapped(value(out.ObjectParts).Parts, describe), want)

		in.MaxParts = new(int32(1))
		for i := range want {
			page := value(b.attributes(t, in).ObjectParts)
			equal(t, "page", mapped(page.Parts, describe), want[i:i+1])
			equal(t, "total", value(page.TotalPartsCount), 2)
			equal(t, "truncated", value(page.IsTruncated), i == 0)
			in.PartNumberMarker = page.NextPartNumberMarker
		}
	})
}
