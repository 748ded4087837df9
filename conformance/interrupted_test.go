package conformance

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestCutOffUploadChangesNothing(t *testing.T) {
	content := noise(3 << 20)
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old := b.put(t, "k", "old")
		u := b.newUpload(t, "k")
		u.putPart(t, 1, "old part")
		for name, r := range map[string]request{
			"signed object":   {},
			"unsigned object": {payloadHash: unsignedPayload},
			"part":            {payloadHash: unsignedPayload, query: u.partQuery(1)},
		} {
			t.Run(name, func(t *testing.T) {
				r.method, r.key, r.body = http.MethodPut, "k", content
				for _, sent := range []int{0, 100, len(content) - 1} {
					conn := b.beginUpload(t, r)
					conn.write(t, content[:sent])
					conn.hangUp(t)
					conn.read(t).wantError(t, "IncompleteBody")
				}
			})
		}
		b.wantContent(t, "k", "old")
		b.wantHistory(t, versionEntry("k", old).latest())
		equal(t, "parts", u.partETags(t), []string{etagOf("old part")})
	})
}

// Once all content has arrived, only the missing last chunk shows the cut.
func TestCutOffChunkedUploadChangesNothing(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, p := range chunkedPuts(noise(2*chunkSize) + "tail") {
			t.Run(name, func(t *testing.T) {
				req, body := b.frame(t, p)
				for _, sent := range []int{len(body) / 2, strings.LastIndex(body, "tail") + len("tail\r\n")} {
					conn := b.connect(t)
					conn.writeHead(t, req)
					conn.write(t, body[:sent])
					conn.hangUp(t)
					conn.read(t).wantError(t, "IncompleteBody")
					b.wantContent(t, "k", "old")
				}
			})
		}
	})
}

func TestUploadNeedsALength(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		req := b.signed(t, request{method: http.MethodPut, key: "k"})
		req.ContentLength = -1
		conn := b.connect(t)
		conn.writeHead(t, req)
		conn.read(t).wantError(t, "MissingContentLength")
		b.wantContent(t, "k", "old")
	})
}

func TestUploadOverTheSizeLimit(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		r := request{method: http.MethodPut, key: "k", payloadHash: unsignedPayload, header: headers{"Expect": "100-continue"}}
		req := b.unsigned(t, r)
		req.ContentLength = 5<<30 + 1
		b.sign(t, req, r)
		conn := b.connect(t)
		conn.writeHead(t, req)
		conn.read(t).wantError(t, "EntityTooLarge")
		b.wantAbsent(t, "k")
	})
}

func TestUploadIsInvisibleUntilItEnds(t *testing.T) {
	content := noise(2 << 20)
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		conn := b.beginUpload(t, request{method: http.MethodPut, key: "k", body: content})
		conn.write(t, content[:len(content)-1])
		b.wantContent(t, "k", "old")

		conn.write(t, content[len(content)-1:])
		conn.read(t).wantStatus(t, http.StatusOK)
		b.wantContent(t, "k", content)
	})
}

func TestDownloadOutlivesItsObject(t *testing.T) {
	// It must be more than the socket buffers hold.
	content := noise(24 << 20)
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", content)
		out, err := b.GetObject(t.Context(), b.getInput("k", current))
		noError(t, err)
		start := make([]byte, 100)
		_, err = io.ReadFull(out.Body, start)
		noError(t, err)

		b.put(t, "k", "new")
		b.delete(t, "k", current)
		sameContent(t, string(start)+drain(t, out.Body), content)
	})
}
