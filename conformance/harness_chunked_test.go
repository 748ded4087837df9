package conformance

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// framing is a kind of aws-chunked body, by its x-amz-content-sha256.
type framing string

const (
	signedChunks          framing = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
	signedChunksTrailer   framing = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER"
	unsignedChunksTrailer framing = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"

	chunkSize = 16 << 10
)

// chunkedPut describes a PUT with an aws-chunked body.
type chunkedPut struct {
	framing      framing
	key, content string
	// trailer is a "name:value" line, or empty.
	trailer string
	// header is added to the usual headers, or replaces them.
	header headers
	// noLength sends Transfer-Encoding: chunked in place of Content-Length.
	noLength bool
}

// frame returns the signed request and its framed body, which a test may damage
// before it sends both with sendFramed.
func (b *bucket) frame(t *testing.T, p chunkedPut) (*http.Request, string) {
	t.Helper()
	r := request{method: http.MethodPut, key: p.key, payloadHash: string(p.framing), header: headers{
		"Content-Encoding":             "aws-chunked",
		"X-Amz-Decoded-Content-Length": strconv.Itoa(len(p.content)),
	}}
	req := b.unsigned(t, r)
	if name, _, ok := strings.Cut(p.trailer, ":"); ok {
		req.Header.Set("X-Amz-Trailer", name)
	}
	for name, v := range p.header {
		req.Header.Set(name, v)
	}
	// The length is signed, and does not depend on the signatures' values.
	req.ContentLength = int64(len(p.encode(&signatureChain{})))
	if p.noLength {
		req.ContentLength = -1
	}
	b.sign(t, req, r)
	return req, p.encode(b.newSignatureChain(req))
}

func (c *client) sendFramed(t *testing.T, req *http.Request, body string) reply {
	t.Helper()
	setBody(req, body)
	return c.send(t, req)
}

func (b *bucket) putChunked(t *testing.T, p chunkedPut) reply {
	t.Helper()
	req, body := b.frame(t, p)
	return b.sendFramed(t, req, body)
}

func (p chunkedPut) encode(chain *signatureChain) string {
	var body strings.Builder
	signed := p.framing != unsignedChunksTrailer
	for rest := p.content; ; {
		chunk := rest[:min(len(rest), chunkSize)]
		rest = rest[len(chunk):]
		fmt.Fprintf(&body, "%x", len(chunk))
		if signed {
			body.WriteString(";chunk-signature=" + chain.next("PAYLOAD", sha256Hex("")+"\n"+sha256Hex(chunk)))
		}
		body.WriteString("\r\n")
		if chunk == "" {
			break
		}
		body.WriteString(chunk + "\r\n")
	}
	if p.trailer != "" {
		body.WriteString(p.trailer + "\r\n")
	}
	if p.framing == signedChunksTrailer {
		body.WriteString("x-amz-trailer-signature:" + chain.next("TRAILER", sha256Hex(p.trailer+"\n")) + "\r\n")
	}
	return body.String() + "\r\n"
}

// signatureChain signs each piece of a body together with the signature before it.
type signatureChain struct {
	key                   []byte
	date, scope, previous string
}

func (c *client) newSignatureChain(req *http.Request) *signatureChain {
	chain := &signatureChain{key: []byte("AWS4" + c.credentials.SecretAccessKey), date: req.Header.Get("X-Amz-Date")}
	day, _, _ := strings.Cut(chain.date, "T")
	chain.scope = day + "/" + c.region + "/s3/aws4_request"
	for step := range strings.SplitSeq(chain.scope, "/") {
		chain.key = hmacSHA256(chain.key, step)
	}
	_, chain.previous, _ = strings.Cut(req.Header.Get("Authorization"), "Signature=")
	return chain
}

func (c *signatureChain) next(kind, hashes string) string {
	text := strings.Join([]string{"AWS4-HMAC-SHA256-" + kind, c.date, c.scope, c.previous, hashes}, "\n")
	c.previous = hex.EncodeToString(hmacSHA256(c.key, text))
	return c.previous
}

func hmacSHA256(key []byte, text string) []byte {
	return sum(hmac.New(sha256.New, key), text)
}
