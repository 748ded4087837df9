package conformance

import (
	"net/http"
	"testing"
)

// A client that gets a final reply where it awaited the 100 may misread the next
// exchange on the connection, so even an empty body is asked for.
func TestContinueOnOneConnection(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		conn := b.connect(t)
		for _, content := range []string{"", "content", "", "more content"} {
			conn.writeHead(t, b.signed(t, request{
				method: http.MethodPut, key: "k", body: content, header: headers{"Expect": "100-continue"},
			}))
			conn.read(t).wantStatus(t, http.StatusContinue)
			conn.write(t, content)
			conn.read(t).wantStatus(t, http.StatusOK)
			b.wantContent(t, "k", content)
		}
	})
}

// No body is ever sent here, so the first reply has to be the refusal.
func TestRefusedBeforeContinue(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		put := request{method: http.MethodPut, key: "k", body: "content"}
		b.reserve(t, uniqueName()).announceUpload(t, put).read(t).wantError(t, "NoSuchBucket")

		put.secretKey = "wrong"
		b.announceUpload(t, put).read(t).wantError(t, "SignatureDoesNotMatch")
		b.wantAbsent(t, "k")
	})
}
