package conformance

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go/encoding/httpbinding"
)

// source names one of the bucket's objects as the source of a copy.
func (b *bucket) source(key, version string) string {
	source := httpbinding.EscapePath(b.name+"/"+key, false)
	if version != current {
		source += "?versionId=" + url.QueryEscape(version)
	}
	return source
}

func (b *bucket) copyInput(key, source string) *s3.CopyObjectInput {
	return &s3.CopyObjectInput{Bucket: &b.name, Key: &key, CopySource: &source}
}

func (b *bucket) copy(t *testing.T, in *s3.CopyObjectInput) *s3.CopyObjectOutput {
	t.Helper()
	out, err := b.CopyObject(t.Context(), in)
	noError(t, err)
	return out
}

func TestCopy(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		other := b.newBucket(t)
		for key, content := range map[string]string{"empty": "", "a b+c%/é?versionId=1": "small", "a//../large": noise(2 << 20)} {
			t.Run(key, func(t *testing.T) {
				b.put(t, key, content)
				result := value(b.copy(t, b.copyInput("copy", b.source(key, current))).CopyObjectResult)
				equal(t, "ETag", value(result.ETag), etagOf(content))
				equal(t, "time", value(result.LastModified).Unix(), value(b.head(t, "copy").LastModified).Unix())
				other.copy(t, other.copyInput("copy", "/"+b.source(key, current)))

				// Each copy stands alone.
				b.delete(t, key, current)
				b.wantContent(t, "copy", content)
				b.delete(t, "copy", current)
				other.wantContent(t, "copy", content)
			})
		}
	})
}

func TestCopyMetadataDirective(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.do(t, request{method: http.MethodPut, key: "source", body: "content", header: storedHeaders()}).wantStatus(t, http.StatusOK)
		in := b.copyInput("copy", b.source("source", current))
		in.ContentType, in.Metadata = new("image/png"), map[string]string{"shape": "round"}

		kept := storedHeaders()
		kept["X-Amz-Meta-Shape"] = ""
		for _, in.MetadataDirective = range []types.MetadataDirective{"", types.MetadataDirectiveCopy} {
			b.copy(t, in)
			b.wantObjectHeaders(t, "copy", kept)
		}

		in.MetadataDirective = types.MetadataDirectiveReplace
		b.copy(t, in)
		b.wantObjectHeaders(t, "copy", headers{
			"Content-Type": "image/png", "X-Amz-Meta-Shape": "round", "Cache-Control": "", "X-Amz-Meta-Colour": "",
		})
		b.wantObjectHeaders(t, "source", kept)

		in.MetadataDirective = "MERGE"
		_, err := b.CopyObject(t.Context(), in)
		wantError(t, err, "InvalidArgument")
	})
}

func TestCopyOntoItself(t *testing.T) {
	content := noise(6 << 20)
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old := b.put(t, "k", content)
		in := b.copyInput("k", b.source("k", current))
		_, err := b.CopyObject(t.Context(), in)
		wantError(t, err, "InvalidRequest")

		in.MetadataDirective, in.Metadata = types.MetadataDirectiveReplace, map[string]string{"state": "new"}
		replaced := value(b.copy(t, in).VersionId)
		b.delete(t, "k", old)
		b.wantHistory(t, versionEntry("k", replaced).latest())
		b.wantContent(t, "k", content)
		equal(t, "metadata", b.head(t, "k").Metadata, in.Metadata)
	})
}

func TestCopyOntoItselfWithoutVersioning(t *testing.T) {
	content := noise(2 << 20)
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", content)
		in := b.copyInput("k", b.source("k", current))
		in.MetadataDirective = types.MetadataDirectiveReplace
		equal(t, "version id", b.copy(t, in).VersionId, nil)
		b.wantContent(t, "k", content)
	})
}

func TestCopyOfAVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		older, newer := b.put(t, "k", "old"), b.put(t, "k", "new")
		equal(t, "source version", value(b.copy(t, b.copyInput("z", b.source("k", current))).CopySourceVersionId), newer)

		// This is how a client restores a version, so it needs no directive.
		restored := b.copy(t, b.copyInput("k", b.source("k", older)))
		equal(t, "source version", value(restored.CopySourceVersionId), older)
		b.wantContent(t, "k", "old")
		equal(t, "versions", b.listVersions(t, "prefix=k").entries,
			[]entry{versionEntry("k", value(restored.VersionId)).latest(), versionEntry("k", newer), versionEntry("k", older)})
	})
}

func TestCopyFromABadSource(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		removed := b.put(t, "deleted", "removed")
		b.put(t, "deleted", "covered")
		b.delete(t, "deleted", removed)
		marker := value(b.delete(t, "deleted", current).VersionId)
		u := b.newUpload(t, "k")
		for name, tc := range map[string]struct {
			source string
			want   errorCode
		}{
			"no such bucket":  {uniqueName() + "/k", "NoSuchBucket"},
			"no such key":     {b.source("absent", current), "NoSuchKey"},
			"no such version": {b.source("deleted", removed), "NoSuchVersion"},
			"under a marker":  {b.source("deleted", current), "NoSuchKey"},
			"a marker":        {b.source("deleted", marker), "InvalidRequest"},
			"no key":          {b.name, "InvalidArgument"},
			"bad escape":      {b.name + "/%zz", "InvalidArgument"},
		} {
			t.Run(name, func(t *testing.T) {
				_, err := b.CopyObject(t.Context(), b.copyInput("k", tc.source))
				wantError(t, err, tc.want)
				_, err = b.UploadPartCopy(t.Context(), u.partCopyInput(1, tc.source, ""))
				wantError(t, err, tc.want)
			})
		}
		b.wantContent(t, "k", "old")
		equal(t, "parts", u.partETags(t), nil)
	})
}

func TestCopyChecksum(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "source", "content")
		in := b.copyInput("copy", b.source("source", current))
		kept := checksums{algCRC32: algCRC32.of("content")}
		equal(t, "checksums", checksumsIn(b.copy(t, in).CopyObjectResult), kept)
		for _, a := range algorithms() {
			in.ChecksumAlgorithm = a.sdk()
			want := checksums{a: a.of("content")}
			equal(t, "checksums", checksumsIn(b.copy(t, in).CopyObjectResult), want)
			b.wantChecksum(t, "copy", want, types.ChecksumTypeFullObject)
		}
		b.wantChecksum(t, "source", kept, types.ChecksumTypeFullObject)
	})
}

// The gateway's choice: a copy stays a multipart object, so that no content need
// be read. Naming an algorithm makes it a single part, as S3 always does.
func TestCopyOfAMultipartObject(t *testing.T) {
	parts := []string{noise(minPartSize), "last part"}
	content := parts[0] + parts[1]
	inBucket(t, func(t *testing.T, b *bucket) {
		b.newChecksumUpload(t, "source", algSHA256, "").finish(t, parts...)
		for key, a := range map[string]algorithm{"default": "", "same": algSHA256, "other": algCRC32C} {
			in := b.copyInput(key, b.source("source", current))
			in.ChecksumAlgorithm = a.sdk()
			b.copy(t, in)
		}
		b.delete(t, "source", current)

		equal(t, "ETag", value(b.head(t, "default").ETag), multipartETag(parts...))
		b.wantChecksum(t, "default", checksums{algSHA256: algSHA256.composite(parts...)}, types.ChecksumTypeComposite)
		in := b.getInput("default", current)
		in.PartNumber = new(int32(2))
		_, got := b.get(t, in)
		sameContent(t, got, parts[1])

		// As on S3, naming an algorithm is the way to a full-object checksum.
		for key, a := range map[string]algorithm{"same": algSHA256, "other": algCRC32C} {
			equal(t, "ETag", value(b.head(t, key).ETag), etagOf(content))
			b.wantChecksum(t, key, checksums{a: a.of(content)}, types.ChecksumTypeFullObject)
			b.wantContent(t, key, content)
		}
	})
}
