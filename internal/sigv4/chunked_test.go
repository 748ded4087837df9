package sigv4

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/iotest"
)

// unsignedUpload is an anonymous request that announces one trailer and no length.
func unsignedUpload(wire string) *http.Request {
	return newRequest(http.MethodPut, testURL, wire, headerContentSHA256, streamingUnsignedTrailer, headerTrailer, "X-Amz-Sum")
}

func TestChunkedReadsInAnySteps(t *testing.T) {
	sources := map[string]func(io.Reader) io.Reader{
		"bytes": iotest.OneByteReader, "halves": iotest.HalfReader, "end with data": iotest.DataErrReader,
	}
	for _, mode := range streamingModes() {
		for _, pieces := range [][]string{nil, {"a"}, {strings.Repeat("x", 3*maxChunkLine), "\r\n0\r\n\r\n", "z"}} {
			u := newUpload(t, mode, pieces...)
			for name, source := range sources {
				body := mustVerify(t, u.withReader(source(strings.NewReader(u.wire())))).Body
				if body.Size() != int64(len(u.payload)) {
					t.Errorf("%s: size is %d", mode, body.Size())
				}
				if err := iotest.TestReader(body, []byte(u.payload)); err != nil {
					t.Errorf("%s, %d chunks, %s: %v", mode, len(pieces), name, err)
				}
			}
		}
	}
}

func TestTrailerFramingOfClients(t *testing.T) {
	for _, mode := range []string{streamingSignedTrailer, streamingUnsignedTrailer} {
		u := newUpload(t, mode, "payload")
		for name, trailer := range map[string]string{
			"AWS SDKs":          u.trailer,
			"minio-go":          strings.Replace(u.trailer, crlf, "\n"+crlf, 1),
			"empty line first":  crlf + u.trailer,
			"empty line inside": strings.Replace(u.trailer, crlf, crlf+crlf, 1),
			"empty line last":   u.trailer + crlf,
			"as in HTTP":        strings.Replace(u.trailer, checksumName+":", "X-Amz-Checksum-Crc32c: ", 1),
		} {
			body := mustVerify(t, u.with(strings.Join(u.chunks, "")+trailer)).Body
			got, err := io.ReadAll(body)
			if err != nil || string(got) != u.payload || body.Trailer(checksumName) != checksum {
				t.Errorf("%s, %s: got %q, trailer %q, %v", mode, name, got, body.Trailer(checksumName), err)
			}
		}
	}
}

func TestChunkedCutOffAnywhere(t *testing.T) {
	for _, mode := range streamingModes() {
		u := newUpload(t, mode, "first chunk", "second")
		minio := strings.Replace(u.wire(), checksum, checksum+"\n", 1)
		for _, wire := range []string{u.wire(), minio} {
			for n := range len(wire) {
				for cause, code := range map[error]Code{
					io.EOF: CodeIncompleteBody, io.ErrUnexpectedEOF: CodeIncompleteBody, os.ErrDeadlineExceeded: CodeRequestTimeout,
				} {
					got, err := receive(u.withReader(io.MultiReader(strings.NewReader(wire[:n]), iotest.ErrReader(cause))))
					if e := asError(t, err); e.Code != code || !strings.HasPrefix(u.payload, got) {
						t.Fatalf("%q, then %v: got %q, %v", wire[:n], cause, got, e)
					}
				}
			}
		}
	}
}

func TestSignedChunksSurviveNoCorruption(t *testing.T) {
	v := verifierAt(testTime())
	for _, mode := range []string{streamingSigned, streamingSignedTrailer} {
		u := newUpload(t, mode, "first chunk", "second")
		wire := u.wire()
		for i := range len(wire) {
			for flip := 1; flip < 256; flip++ {
				corrupt := []byte(wire)
				corrupt[i] ^= byte(flip)
				result, err := verifyWith(v, u.with(string(corrupt)))
				if err != nil {
					t.Fatal(err)
				}
				checkAuthentic(t, u, result.Body)
			}
		}
	}
}

// checkAuthentic fails unless body is refused or holds exactly what was signed.
// A change to the framing alone, such as the case of a digit, may pass.
func checkAuthentic(t *testing.T, u upload, body *Body) {
	t.Helper()
	got, err := io.ReadAll(body)
	trailer := body.Trailer(checksumName)
	if err != nil {
		if e := asError(t, err); trailer != "" {
			t.Fatalf("trailer %q is visible after %v", trailer, e)
		}
		return
	}
	if string(got) != u.payload || u.request.Header.Get(headerTrailer) != "" && trailer != checksum {
		t.Fatalf("accepted %q with trailer %q", got, trailer)
	}
}

func TestChunkedRefusals(t *testing.T) {
	const end = "0\r\nx-amz-sum:1\r\n\r\n"
	u := newUpload(t, streamingSignedTrailer, "aaa", "bbb")
	chunks := strings.Join(u.chunks, "")
	bare := newUpload(t, streamingSigned, "aaa")
	other := newUpload(t, streamingSigned, "aaa", "bbb")
	declaring := func(size, wire string) *http.Request {
		r := unsignedUpload(wire)
		r.Header.Set(headerDecodedLength, size)
		return r
	}
	for _, test := range []struct {
		name    string
		request *http.Request
		status  int
		code    Code
		reason  string
	}{
		{"no size", unsignedUpload("\r\n" + end), 400, CodeIncompleteBody, "hexadecimal"},
		{"size with a sign", unsignedUpload("+1\r\na\r\n" + end), 400, CodeIncompleteBody, "hexadecimal"},
		{"size overflows", unsignedUpload("8000000000000000\r\n"), 400, CodeIncompleteBody, "hexadecimal"},
		{"size beyond any memory", unsignedUpload("7fffffffffffffff\r\na"), 400, CodeIncompleteBody, "ended"},
		{"bare line feed", unsignedUpload("1\na\r\n" + end), 400, CodeIncompleteBody, "CRLF"},
		{"endless header", unsignedUpload("1;" + strings.Repeat("x", maxChunkLine)), 400, CodeIncompleteBody, "too long"},
		{"data beyond its size", unsignedUpload("1\r\nab\r\n" + end), 400, CodeIncompleteBody, "CRLF"},
		{"less than declared", declaring("2", "1\r\na\r\n"+end), 400, CodeIncompleteBody, "fewer"},
		{"more than declared", declaring("1", "1\r\na\r\n1\r\nb\r\n"+end), 400, CodeIncompleteBody, "longer"},
		{"trailer missing", unsignedUpload("0\r\n\r\n"), 400, CodeMalformedTrailerError, "missing"},
		{"trailer empty", unsignedUpload("0\r\nx-amz-sum:\r\n\r\n"), 400, CodeMalformedTrailerError, "missing"},
		{"trailer not announced", unsignedUpload("0\r\nx-amz-sum:1\r\nb:2\r\n\r\n"), 400, CodeMalformedTrailerError, "not announced"},
		{"trailer repeated", unsignedUpload(end + "x-amz-sum:1\r\n\r\n"), 400, CodeMalformedTrailerError, "repeated"},
		{"chunk after the end", unsignedUpload(end + "1\r\na\r\n\r\n"), 400, CodeMalformedTrailerError, "colon"},
		{"endless trailer", unsignedUpload(end + strings.Repeat(crlf, maxTrailerBytes)), 400, CodeMalformedTrailerError, "too long"},
		{"trailer where none is signed", bare.with(bare.wire() + "a:1\r\n\r\n"), 400, CodeMalformedTrailerError, "not announced"},
		{"trailer unsigned", u.with(chunks + checksumName + ":1\r\n\r\n"), 400, CodeMalformedTrailerError, trailerSignature},
		{"trailer altered", u.with(strings.Replace(u.wire(), checksum, "AAAAAA==", 1)), 403, CodeSignatureDoesNotMatch, "trailer"},
		{"chunk unsigned", u.with("3\r\naaa\r\n"), 400, CodeIncompleteBody, "chunk-signature"},
		{"chunks swapped", u.with(u.chunks[1] + u.chunks[0] + u.chunks[2] + u.trailer), 403, CodeSignatureDoesNotMatch, "chunk"},
		{"chunk dropped", u.with(u.chunks[0] + u.chunks[2] + u.trailer), 403, CodeSignatureDoesNotMatch, "chunk"},
		{"chunks of another upload", u.with(other.wire()), 403, CodeSignatureDoesNotMatch, "chunk"},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := io.ReadAll(mustVerify(t, test.request).Body)
			if e := wantError(t, err, test.status, test.code); !strings.Contains(e.Message, test.reason) {
				t.Errorf("%q does not mention %q", e.Message, test.reason)
			}
		})
	}
}
