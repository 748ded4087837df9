package conformance

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func standardHeaders() headers {
	return headers{
		"Cache-Control":       "max-age=60, private",
		"Content-Disposition": `attachment; filename="a b.txt"`,
		"Content-Encoding":    "gzip",
		"Content-Language":    "de-CH",
		"Content-Type":        "text/plain; charset=utf-8",
		"Expires":             "Tue, 01 Jan 2030 00:00:00 GMT",
	}
}

// storedHeaders are the standard headers and some user metadata.
func storedHeaders() headers {
	h := standardHeaders()
	h["X-Amz-Meta-Colour"] = "Light Blue"
	return h
}

// wantObjectHeaders checks the replies to both GET and HEAD.
func (b *bucket) wantObjectHeaders(t *testing.T, key string, want headers) {
	t.Helper()
	for _, method := range []string{http.MethodGet, http.MethodHead} {
		b.do(t, request{method: method, key: key}).wantStatus(t, http.StatusOK).wantHeaders(t, want)
	}
}

func TestObjectRoundTrip(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, content := range []string{
			"", "x", noise(4 << 10), noise(1<<20 - 1), noise(1 << 20), noise(3<<20 + 1), strings.Repeat("compressible ", 200_000),
		} {
			t.Run(strconv.Itoa(len(content)), func(t *testing.T) {
				put, err := b.PutObject(t.Context(), b.putInput("k", content))
				noError(t, err)
				equal(t, "ETag", value(put.ETag), etagOf(content))
				b.wantContent(t, "k", content)
				b.wantObjectHeaders(t, "k", headers{
					"ETag":           etagOf(content),
					"Content-Length": strconv.Itoa(len(content)),
					"Accept-Ranges":  "bytes",
					"Last-Modified":  value(b.head(t, "k").LastModified).UTC().Format(http.TimeFormat),
				})
			})
		}
	})
}

func TestObjectDelete(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "k", "k/child")
		for range 2 {
			b.do(t, request{method: http.MethodDelete, key: "k"}).wantStatus(t, http.StatusNoContent)
			b.do(t, request{method: http.MethodGet, key: "k"}).wantError(t, "NoSuchKey")
			b.do(t, request{method: http.MethodHead, key: "k"}).wantStatus(t, http.StatusNotFound)
		}
		equal(t, "keys", b.keys(t), []string{"k/child"})
	})
}

func TestObjectHeaders(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.do(t, request{method: http.MethodPut, key: "k", body: "content", header: storedHeaders()}).wantStatus(t, http.StatusOK)
		b.wantObjectHeaders(t, "k", storedHeaders())

		// An overwrite inherits nothing, and the type is not guessed from the content.
		b.do(t, request{method: http.MethodPut, key: "k", body: "<html></html>"}).wantStatus(t, http.StatusOK)
		want := headers{}
		for name := range storedHeaders() {
			want[name] = ""
		}
		want["Content-Type"] = "binary/octet-stream"
		b.wantObjectHeaders(t, "k", want)
	})
}

func TestUserMetadata(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		in := b.putInput("k", "old")
		in.Metadata = map[string]string{"MixedCase": "Kept As Is", "under_score": "a,b;c=d", "empty": "", "long": strings.Repeat("x", 1900)}
		_, err := b.PutObject(t.Context(), in)
		noError(t, err)
		want := map[string]string{}
		for name, v := range in.Metadata {
			want[strings.ToLower(name)] = v
		}
		equal(t, "metadata", b.head(t, "k").Metadata, want)

		in = b.putInput("k", "new")
		in.Metadata = map[string]string{"a": strings.Repeat("x", 1100), "b": strings.Repeat("x", 1100)}
		_, err = b.PutObject(t.Context(), in)
		wantError(t, err, "MetadataTooLarge")
		b.wantContent(t, "k", "old")
	})
}

// Python's clients hand these names to the application as they were sent, so
// their case matters; net/http would hide it.
func TestUserMetadataNamesAreLowerCase(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.do(t, request{method: http.MethodPut, key: "k", header: headers{"X-Amz-Meta-Colour": "Blue"}}).wantStatus(t, http.StatusOK)
		conn := b.connect(t)
		conn.writeHead(t, b.signed(t, request{method: http.MethodHead, key: "k"}))
		var lines []string
		for !slices.Contains(lines, "\r\n") {
			line, err := conn.replies.ReadString('\n')
			noError(t, err)
			lines = append(lines, line)
		}
		if !slices.Contains(lines, "x-amz-meta-colour: Blue\r\n") {
			t.Errorf("no lower-case metadata in %q", lines)
		}
	})
}

func TestResponseOverrides(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		stored := headers{"Content-Type": "image/png", "Cache-Control": "no-store"}
		b.do(t, request{method: http.MethodPut, key: "k", body: "content", header: stored}).wantStatus(t, http.StatusOK)
		query := url.Values{}
		for name, v := range standardHeaders() {
			query.Set("response-"+strings.ToLower(name), v)
		}
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			b.do(t, request{method: method, key: "k", query: query.Encode()}).wantStatus(t, http.StatusOK).wantHeaders(t, standardHeaders())
		}
		b.wantObjectHeaders(t, "k", stored)
	})
}

func TestKeysAreNotPaths(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		keys := []string{
			"a//b", "a/../b", "/a", "a", "a/b", "a/", "a/./b", "b", "A", ".", "..", "/", "//",
			"a b", "a+b", "a%20b", "a%2Fb", "100%", "a?acl", "a#b", "a&b=c", `a\b`, `<a>"'`, " a ", "a\tb", "a\nb", "a\rb",
			"\u00e9", "e\u0301", "日本語", "😀",
		}
		b.putKeys(t, keys...)
		for _, key := range keys {
			b.wantContent(t, key, key)
		}
		equal(t, "keys", b.keys(t), slices.Sorted(slices.Values(keys)))
	})
}

func TestKeyLimits(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		// The limit is in bytes, not in characters.
		longest := strings.Repeat("é", 512)
		b.put(t, longest, "content")
		b.do(t, request{method: http.MethodPut, key: longest + "x"}).wantError(t, "KeyTooLongError")
		b.do(t, request{method: http.MethodPut, key: "not UTF-8 \xff"}).wantError(t, "InvalidURI")
		equal(t, "keys", b.keys(t), []string{longest})
	})
}
