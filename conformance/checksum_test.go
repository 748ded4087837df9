package conformance

import (
	"net/http"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// wantChecksum checks what HEAD and GET report for an object.
func (b *bucket) wantChecksum(t *testing.T, key string, want checksums, kind types.ChecksumType) {
	t.Helper()
	head := b.head(t, key)
	equal(t, "checksums from HEAD", checksumsIn(head), want)
	equal(t, "checksum type from HEAD", head.ChecksumType, kind)
	get, _ := b.get(t, b.getInput(key, current))
	equal(t, "checksums from GET", checksumsIn(get), want)
	equal(t, "checksum type from GET", get.ChecksumType, kind)
}

func TestChecksumAlgorithms(t *testing.T) {
	content := noise(100_000)
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, a := range algorithms() {
			t.Run(string(a), func(t *testing.T) {
				key, want := string(a), checksums{a: a.of(content)}
				put := func(body string) (*s3.PutObjectOutput, error) {
					in := b.putInput(key, body)
					in.ChecksumAlgorithm = a.sdk()
					setChecksum(in, a, want[a])
					return b.PutObject(t.Context(), in)
				}
				out, err := put(content)
				noError(t, err)
				equal(t, "checksums from PUT", checksumsIn(out), want)
				equal(t, "checksum type from PUT", out.ChecksumType, types.ChecksumTypeFullObject)

				_, err = put("other")
				wantError(t, err, "BadDigest")
				b.wantContent(t, key, content)
				b.wantChecksum(t, key, want, types.ChecksumTypeFullObject)
				equal(t, "checksums among the attributes", checksumsIn(b.attributes(t, b.attributesInput(key)).Checksum), want)

				list, err := b.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &b.name, Prefix: &key})
				noError(t, err)
				listed := first(t, list.Contents)
				equal(t, "listed algorithm", listed.ChecksumAlgorithm, []types.ChecksumAlgorithm{a.sdk()})
				equal(t, "listed checksum type", listed.ChecksumType, types.ChecksumTypeFullObject)
			})
		}
	})
}

func TestChecksumInTrailer(t *testing.T) {
	content := noise(2*chunkSize + 1)
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, a := range algorithms() {
			for _, f := range []framing{signedChunksTrailer, unsignedChunksTrailer} {
				t.Run(string(a)+"/"+string(f), func(t *testing.T) {
					p := chunkedPut{framing: f, key: t.Name(), content: content, trailer: a.trailer(content), noLength: true}
					b.putChunked(t, p).wantStatus(t, http.StatusOK).wantHeaders(t, headers{a.header(): a.of(content)})
					p.content = "other"
					b.putChunked(t, p).wantError(t, "BadDigest")
					b.wantContent(t, p.key, content)
					b.wantChecksum(t, p.key, checksums{a: a.of(content)}, types.ChecksumTypeFullObject)
				})
			}
		}
	})
}

func TestDefaultChecksum(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, content := range []string{"", "content"} {
			_, err := b.PutObject(t.Context(), b.putInput("k", content), noDefaultChecksum)
			noError(t, err)
			b.wantChecksum(t, "k", checksums{algCRC64NVME: algCRC64NVME.of(content)}, types.ChecksumTypeFullObject)
		}
	})
}

func TestChecksumIsSentOnlyWhereItApplies(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		none := headers{algCRC32.header(): ""}
		b.wantObjectHeaders(t, "k", none)
		// A client would compare it with the range, and find a mismatch.
		b.do(t, request{method: http.MethodGet, key: "k", header: headers{"X-Amz-Checksum-Mode": "ENABLED", "Range": "bytes=1-2"}}).
			wantStatus(t, http.StatusPartialContent).wantHeaders(t, none)
	})
}

func TestContentMD5(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		in := b.putInput("k", "content")
		in.ContentMD5 = new(algMD5.of("content"))
		_, err := b.PutObject(t.Context(), in)
		noError(t, err)
		b.wantContent(t, "k", "content")
	})
}

func TestWrongDigestChangesNothing(t *testing.T) {
	const content = "new"
	rightCRC, wrongCRC := algCRC32.of(content), algCRC32.of("other")
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old := b.put(t, "k", "old")
		u := b.newUpload(t, "k")
		u.putPart(t, 1, "old part")
		for name, tc := range map[string]struct {
			header headers
			want   errorCode
		}{
			"wrong MD5":                 {headers{"Content-MD5": algMD5.of("other")}, "BadDigest"},
			"MD5 not base64":            {headers{"Content-MD5": "not base64"}, "InvalidDigest"},
			"MD5 too short":             {headers{"Content-MD5": rightCRC}, "InvalidDigest"},
			"wrong checksum":            {headers{algCRC32.header(): wrongCRC}, "BadDigest"},
			"right MD5, wrong checksum": {headers{"Content-MD5": algMD5.of(content), algCRC32.header(): wrongCRC}, "BadDigest"},
			"wrong MD5, right checksum": {headers{"Content-MD5": algMD5.of("other"), algCRC32.header(): rightCRC}, "BadDigest"},
			"two checksums":             {headers{algCRC32.header(): rightCRC, algSHA256.header(): algSHA256.of(content)}, "InvalidRequest"},
			"algorithm without a value": {headers{"X-Amz-Sdk-Checksum-Algorithm": "CRC32"}, "InvalidRequest"},
			// The gateway's choice.
			"checksum not base64": {headers{algCRC32.header(): "not base64"}, "BadDigest"},
		} {
			t.Run(name, func(t *testing.T) {
				for _, query := range []string{"", u.partQuery(1)} {
					b.do(t, request{method: http.MethodPut, key: "k", query: query, body: content, header: tc.header}).wantError(t, tc.want)
				}
			})
		}
		b.wantContent(t, "k", "old")
		b.wantHistory(t, versionEntry("k", old).latest())
		equal(t, "parts", u.partETags(t), []string{etagOf("old part")})
	})
}
