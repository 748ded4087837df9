package sigv4

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
)

func FuzzAuthorization(f *testing.F) {
	good := sign(f, newRequest(http.MethodGet, testURL, ""), emptySHA256)
	_, signature, _ := strings.Cut(good.Header.Get(headerAuthorization), "Signature=")
	f.Add(good.Header.Get(headerAuthorization), testTimestamp)
	f.Add(algorithm+" Credential=a////,SignedHeaders=;,Signature==", "2013")
	f.Add("AWS key:signature", "")
	f.Fuzz(func(t *testing.T, authorization, date string) {
		r := good.Clone(t.Context())
		r.Header.Set(headerAuthorization, authorization)
		r.Header.Set(headerDate, date)
		result, err := verify(r)
		switch {
		case err != nil:
			checkClientFault(t, err)
		case authorization == "" && result.Method == Anonymous:
		case result.Method != Header || date != testTimestamp || !strings.Contains(authorization, signature):
			t.Fatalf("accepted as %+v", result)
		}
	})
}

func FuzzPresignedQuery(f *testing.F) {
	good := presign(f, newRequest(http.MethodGet, testURL, ""), unsignedPayload, 60)
	f.Add(good.URL.RawQuery)
	f.Add("X-Amz-Signature=;&%")
	f.Fuzz(func(t *testing.T, raw string) {
		r := good.Clone(t.Context())
		r.URL.RawQuery = raw
		result, err := verify(r)
		if err != nil {
			checkClientFault(t, err)
		} else if result.Method != Anonymous && r.URL.Query().Encode() != good.URL.Query().Encode() {
			t.Fatalf("accepted as %+v", result)
		}
	})
}

func FuzzSignedFraming(f *testing.F) {
	u := newUpload(f, streamingSignedTrailer, "first", "second")
	f.Add(u.wire())
	f.Add(strings.Replace(u.wire(), checksum, checksum+"\n", 1))
	f.Fuzz(func(t *testing.T, wire string) {
		checkAuthentic(t, u, mustVerify(t, u.with(wire)).Body)
	})
}

// FuzzUnsignedFraming holds that the outcome does not depend on how the
// network splits the body.
func FuzzUnsignedFraming(f *testing.F) {
	f.Add("3\r\nabc\r\n0\r\nx-amz-sum:1\r\n\r\n")
	f.Add("A;x=y\r\n0123456789\r\n0\r\nx-amz-sum:1\n\r\n\r\n")
	f.Add("7fffffffffffffff\r\n")
	f.Fuzz(func(t *testing.T, wire string) {
		whole, wholeErr := receive(unsignedUpload(wire))
		r := unsignedUpload(wire)
		r.Body = io.NopCloser(iotest.OneByteReader(r.Body))
		split, splitErr := receive(r)
		if whole != split || (wholeErr == nil) != (splitErr == nil) {
			t.Fatalf("whole: %q, %v; split: %q, %v", whole, wholeErr, split, splitErr)
		}
		if wholeErr != nil {
			checkClientFault(t, wholeErr)
		}
	})
}

func checkClientFault(t *testing.T, err error) {
	t.Helper()
	if e := asError(t, err); e.Status/100 != 4 || e.Message == "" {
		t.Fatalf("got %#v", e)
	}
}
