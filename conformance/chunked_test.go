package conformance

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// chunkedPuts returns a correct upload to "k" in each framing.
func chunkedPuts(content string) map[string]chunkedPut {
	trailer := algCRC32.trailer(content)
	return map[string]chunkedPut{
		"signed":                {framing: signedChunks, key: "k", content: content},
		"signed with trailer":   {framing: signedChunksTrailer, key: "k", content: content, trailer: trailer},
		"unsigned":              {framing: unsignedChunksTrailer, key: "k", content: content},
		"unsigned with trailer": {framing: unsignedChunksTrailer, key: "k", content: content, trailer: trailer},
	}
}

func TestChunkedUpload(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, size := range []int{0, 1, chunkSize, 3*chunkSize + 7} {
			for name, p := range chunkedPuts(noise(size)) {
				for _, p.noLength = range []bool{false, true} {
					t.Run(fmt.Sprintf("%s, %d bytes, noLength=%t", name, size, p.noLength), func(t *testing.T) {
						p.key = t.Name()
						b.putChunked(t, p).wantStatus(t, http.StatusOK).wantHeaders(t, headers{"ETag": etagOf(p.content)})
						b.wantContent(t, p.key, p.content)
					})
				}
			}
		}
	})
}

func TestChunkedIsNotAContentEncoding(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for sent, stored := range map[string]string{
			"aws-chunked":       "",
			"gzip,aws-chunked":  "gzip",
			"aws-chunked, gzip": "gzip",
		} {
			p := chunkedPuts("content")["unsigned with trailer"]
			p.header = headers{"Content-Encoding": sent}
			b.putChunked(t, p).wantStatus(t, http.StatusOK)
			b.do(t, request{method: http.MethodHead, key: "k"}).wantStatus(t, http.StatusOK).
				wantHeaders(t, headers{"Content-Encoding": stored, "Content-Length": "7"})
		}
	})
}

func TestChunkedDamage(t *testing.T) {
	content := strings.Repeat("x", 2*chunkSize) + "tail"
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, tc := range map[string]struct {
			put, from, to string
			want          errorCode
		}{
			"signed chunk":              {"signed", "tail", "TAIL", "SignatureDoesNotMatch"},
			"signed chunk with trailer": {"signed with trailer", "tail", "TAIL", "SignatureDoesNotMatch"},
			"signed trailer":            {"signed with trailer", algCRC32.of(content), algCRC32.of("other"), "SignatureDoesNotMatch"},
			"unsigned chunk":            {"unsigned with trailer", "tail", "TAIL", "BadDigest"},
			"unsigned trailer":          {"unsigned with trailer", algCRC32.of(content), algCRC32.of("other"), "BadDigest"},
			"missing trailer":           {"unsigned with trailer", algCRC32.trailer(content) + "\r\n", "", "MalformedTrailerError"},
			"chunk size":                {"unsigned with trailer", "\r\n4\r\n", "\r\nz\r\n", "IncompleteBody"},
		} {
			t.Run(name, func(t *testing.T) {
				p := chunkedPuts(content)[tc.put]
				p.noLength = true
				req, body := b.frame(t, p)
				b.sendFramed(t, req, strings.Replace(body, tc.from, tc.to, 1)).wantError(t, tc.want)
				b.wantContent(t, "k", "old")
			})
		}
	})
}

func TestChunkedWrongDecodedLength(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, p := range chunkedPuts(noise(chunkSize + 100)) {
			for _, excess := range []int{-1, 1} {
				t.Run(fmt.Sprintf("%s, %+d", name, excess), func(t *testing.T) {
					p.header = headers{"X-Amz-Decoded-Content-Length": strconv.Itoa(len(p.content) + excess)}
					b.putChunked(t, p).wantError(t, "IncompleteBody")
					b.wantContent(t, "k", "old")
				})
			}
		}
	})
}
