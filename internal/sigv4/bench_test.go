package sigv4

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
)

func BenchmarkVerify(b *testing.B) {
	for name, r := range map[string]*http.Request{
		"header":    sign(b, newRequest(http.MethodGet, testURL+"?x-id=GetObject", "", "Range", "bytes=0-9"), emptySHA256),
		"presigned": presign(b, newRequest(http.MethodGet, testURL, ""), unsignedPayload, 60),
	} {
		b.Run(name, func(b *testing.B) {
			v, query := verifierAt(testTime()), r.URL.Query()
			b.ReportAllocs()
			for b.Loop() {
				if _, err := v.Verify(r, query); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkChunkedBody(b *testing.B) {
	for _, mode := range streamingModes() {
		b.Run(mode, func(b *testing.B) {
			u := newUpload(b, mode, slices.Repeat([]string{strings.Repeat("a", 64<<10)}, 16)...)
			v, wire := verifierAt(testTime()), u.wire()
			b.SetBytes(int64(len(u.payload)))
			b.ReportAllocs()
			for b.Loop() {
				result, err := v.Verify(u.withReader(strings.NewReader(wire)), nil)
				if err != nil {
					b.Fatal(err)
				}
				if _, err := io.Copy(io.Discard, result.Body); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
