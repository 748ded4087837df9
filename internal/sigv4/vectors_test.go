package sigv4

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

// The requests and signatures in this file are the worked examples of the
// Amazon S3 API reference, chapter "Authenticating Requests (AWS Signature Version 4)".

func TestPublishedHeaderExamples(t *testing.T) {
	const (
		bucket  = "https://examplebucket.s3.amazonaws.com"
		object  = "https://s3.amazonaws.com/examplebucket/chunkObject.txt"
		welcome = "Welcome to Amazon S3."
	)
	chunks := func(first, second, last string) string {
		return "10000;chunk-signature=" + first + crlf + strings.Repeat("a", 65536) + crlf +
			"400;chunk-signature=" + second + crlf + strings.Repeat("a", 1024) + crlf +
			"0;chunk-signature=" + last + crlf
	}
	tests := []struct {
		name              string
		request           *http.Request
		mode              string
		signed, signature string
		payload, checksum string
	}{
		{
			name:      "get object",
			request:   newRequest(http.MethodGet, bucket+"/test.txt", "", "Range", "bytes=0-9"),
			mode:      emptySHA256,
			signed:    "host;range;x-amz-content-sha256;x-amz-date",
			signature: "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
		},
		{
			name: "put object",
			request: newRequest(http.MethodPut, bucket+"/test$file.text", welcome,
				"Date", "Fri, 24 May 2013 00:00:00 GMT", "X-Amz-Storage-Class", "REDUCED_REDUNDANCY"),
			mode:      hexSHA256(welcome),
			signed:    "date;host;x-amz-content-sha256;x-amz-date;x-amz-storage-class",
			signature: "98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd",
			payload:   welcome,
		},
		{
			name:      "get lifecycle",
			request:   newRequest(http.MethodGet, bucket+"?lifecycle", ""),
			mode:      emptySHA256,
			signed:    "host;x-amz-content-sha256;x-amz-date",
			signature: "fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543",
		},
		{
			name:      "list objects",
			request:   newRequest(http.MethodGet, bucket+"/?max-keys=2&prefix=J", ""),
			mode:      emptySHA256,
			signed:    "host;x-amz-content-sha256;x-amz-date",
			signature: "34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7",
		},
		{
			name: "chunked",
			request: newRequest(http.MethodPut, object,
				chunks("ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648",
					"0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497",
					"b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9")+crlf,
				"Content-Encoding", "aws-chunked", "Content-Length", "66824", headerDecodedLength, "66560",
				"X-Amz-Storage-Class", "REDUCED_REDUNDANCY"),
			mode:      "STREAMING-AWS4-HMAC-SHA256-PAYLOAD",
			signed:    "content-encoding;content-length;host;x-amz-content-sha256;x-amz-date;x-amz-decoded-content-length;x-amz-storage-class",
			signature: "4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9",
			payload:   strings.Repeat("a", 66560),
		},
		{
			name: "chunked with trailer",
			request: newRequest(http.MethodPut, object,
				chunks("b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2",
					"1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7",
					"2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992")+
					"x-amz-checksum-crc32c:sOO8/Q==\r\n"+
					"x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n\r\n",
				"Content-Encoding", "aws-chunked", headerDecodedLength, "66560", headerTrailer, checksumName,
				"X-Amz-Storage-Class", "REDUCED_REDUNDANCY"),
			mode:      "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER",
			signed:    "content-encoding;host;x-amz-content-sha256;x-amz-date;x-amz-decoded-content-length;x-amz-storage-class;x-amz-trailer",
			signature: "106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e",
			payload:   strings.Repeat("a", 66560),
			checksum:  "sOO8/Q==",
		},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			header := test.request.Header
			header.Set(headerDate, testTimestamp)
			header.Set(headerContentSHA256, test.mode)
			header.Set(headerAuthorization,
				"AWS4-HMAC-SHA256 Credential="+testKey+"/"+testScope+",SignedHeaders="+test.signed+",Signature="+test.signature)

			result := mustVerify(t, test.request)
			if result.AccessKey != testKey || result.Method != Header {
				t.Errorf("got %+v", result)
			}
			payload, err := io.ReadAll(result.Body)
			if err != nil || string(payload) != test.payload {
				t.Errorf("read %d bytes, %v; want %d", len(payload), err, len(test.payload))
			}
			if got := result.Body.Trailer("X-Amz-Checksum-CRC32C"); got != test.checksum {
				t.Errorf("trailer is %q, want %q", got, test.checksum)
			}
		})
	}
}

func TestPublishedPresignedExample(t *testing.T) {
	result := mustVerify(t, newRequest(http.MethodGet, "https://examplebucket.s3.amazonaws.com/test.txt"+
		"?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=AKIAIOSFODNN7EXAMPLE%2F20130524%2Fus-east-1%2Fs3%2Faws4_request"+
		"&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&X-Amz-SignedHeaders=host"+
		"&X-Amz-Signature=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404", ""))
	if result.AccessKey != testKey || result.Method != Presigned {
		t.Errorf("got %+v", result)
	}
}
