package conformance

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

func TestRanges(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		const content = "0123456789"
		b.put(t, "k", content)
		for spec, want := range map[string]struct {
			status             int
			body, contentRange string
		}{
			"bytes=0-0":  {http.StatusPartialContent, "0", "bytes 0-0/10"},
			"bytes=2-5":  {http.StatusPartialContent, "2345", "bytes 2-5/10"},
			"bytes=7-":   {http.StatusPartialContent, "789", "bytes 7-9/10"},
			"bytes=9-99": {http.StatusPartialContent, "9", "bytes 9-9/10"},
			"bytes=0-":   {http.StatusPartialContent, content, "bytes 0-9/10"},
			"bytes=-3":   {http.StatusPartialContent, "789", "bytes 7-9/10"},
			"bytes=-99":  {http.StatusPartialContent, content, "bytes 0-9/10"},
			// S3 ignores a header that is malformed or asks for several ranges.
			"bytes=5-2":     {http.StatusOK, content, ""},
			"bytes=a-b":     {http.StatusOK, content, ""},
			"lines=1-2":     {http.StatusOK, content, ""},
			"bytes=0-1,4-5": {http.StatusOK, content, ""},
		} {
			t.Run(spec, func(t *testing.T) {
				wantHeaders := headers{"Content-Range": want.contentRange, "Content-Length": strconv.Itoa(len(want.body)), "ETag": etagOf(content)}
				r := request{method: http.MethodGet, key: "k", header: headers{"Range": spec}}
				got := b.do(t, r).wantStatus(t, want.status)
				got.wantHeaders(t, wantHeaders)
				sameContent(t, got.body, want.body)
				r.method = http.MethodHead
				b.do(t, r).wantStatus(t, want.status).wantHeaders(t, wantHeaders)
			})
		}
	})
}

func TestUnsatisfiableRanges(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "ten", "0123456789")
		b.put(t, "empty", "")
		for spec, key := range map[string]string{"bytes=10-": "ten", "bytes=20-30": "ten", "bytes=-0": "ten", "bytes=0-0": "empty"} {
			t.Run(spec, func(t *testing.T) {
				b.do(t, request{method: http.MethodGet, key: key, header: headers{"Range": spec}}).wantError(t, "InvalidRange")
			})
		}
	})
}

// A server cuts content up at powers of two and between parts.
func TestRangesAcrossBoundaries(t *testing.T) {
	dense, sparse := noise(minPartSize+3), strings.Repeat("compressible ", 100_000)
	content := dense + sparse
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "whole", content)
		b.newUpload(t, "parts").finish(t, dense, sparse)
		for _, key := range []string{"whole", "parts"} {
			for _, at := range []int{1 << 16, 1 << 18, 1 << 20, 1 << 22, len(dense), 6 << 20} {
				for _, span := range [][2]int{{at - 1, at}, {at, at + 1}, {at - 1, at + 1}, {at - 60_000, at + 70_000}} {
					in := b.getInput(key, current)
					in.Range = new(fmt.Sprintf("bytes=%d-%d", span[0], span[1]-1))
					_, got := b.get(t, in)
					sameContent(t, got, content[span[0]:span[1]])
				}
			}
		}
	})
}

func TestPartNumber(t *testing.T) {
	parts := []string{noise(minPartSize), "last part"}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.newUpload(t, "k").finish(t, parts...)
		offset := 0
		for i, part := range parts {
			want := headers{
				"Content-Range":        fmt.Sprintf("bytes %d-%d/%d", offset, offset+len(part)-1, len(parts[0])+len(parts[1])),
				"Content-Length":       strconv.Itoa(len(part)),
				"ETag":                 multipartETag(parts...),
				"X-Amz-Mp-Parts-Count": "2",
			}
			r := request{method: http.MethodGet, key: "k", query: fmt.Sprintf("partNumber=%d", i+1)}
			got := b.do(t, r).wantStatus(t, http.StatusPartialContent)
			got.wantHeaders(t, want)
			sameContent(t, got.body, part)
			r.method = http.MethodHead
			b.do(t, r).wantStatus(t, http.StatusPartialContent).wantHeaders(t, want)
			offset += len(part)
		}
		equal(t, "parts count without a part number", b.head(t, "k").PartsCount, nil)

		for number, want := range map[string]errorCode{
			"3": "InvalidPart", // The gateway's choice.
			"0": "InvalidArgument", "10001": "InvalidArgument", "x": "InvalidArgument",
		} {
			b.do(t, request{method: http.MethodGet, key: "k", query: "partNumber=" + number}).wantError(t, want)
		}
		b.do(t, request{method: http.MethodGet, key: "k", query: "partNumber=1", header: headers{"Range": "bytes=0-1"}}).
			wantError(t, "InvalidRequest")
	})
}

// Download managers ask for part 1 before they know what kind of object it is.
func TestPartNumberOfAPlainObject(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, content := range []string{"content", ""} {
			b.put(t, "k", content)
			in := b.getInput("k", current)
			in.PartNumber = new(int32(1))
			out, got := b.get(t, in)
			sameContent(t, got, content)
			equal(t, "parts count", out.PartsCount, nil)

			in.PartNumber = new(int32(2))
			_, err := b.GetObject(t.Context(), in)
			wantError(t, err, "InvalidPart")
		}
	})
}
