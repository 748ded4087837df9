package sigv4

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"hash"
)

const (
	signatureLen = 2 * sha256.Size
	emptySHA256  = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
)

type digest = [sha256.Size]byte

// A signer checks the signatures of one request in order: the request's own,
// each chunk's, the trailer's. Each covers the one before it, so chunks cannot
// be dropped, reordered or taken from another upload.
type signer struct {
	mac       hash.Hash
	accessKey AccessKey
	timestamp string
	scope     string

	previous     [signatureLen]byte // the last signature that matched
	stringToSign []byte             // of the last check
	sum          digest             // a field, since a local would escape through mac
}

func newSigner(key signingKey, c *claim) *signer {
	return &signer{
		mac:          hmac.New(sha256.New, key[:]),
		accessKey:    c.accessKey,
		timestamp:    c.timestamp,
		scope:        c.scope,
		stringToSign: make([]byte, 0, 288),
	}
}

func (s *signer) checkRequest(canonicalRequest digest, signature string) bool {
	s.begin(algorithm)
	return s.finish(canonicalRequest, signature)
}

func (s *signer) checkChunk(data digest, signature string) bool {
	s.begin(algorithm + "-PAYLOAD")
	s.addLine(string(s.previous[:]))
	s.addLine(emptySHA256)
	return s.finish(data, signature)
}

func (s *signer) checkTrailer(fields digest, signature string) bool {
	s.begin(algorithm + "-TRAILER")
	s.addLine(string(s.previous[:]))
	return s.finish(fields, signature)
}

func (s *signer) begin(kind string) {
	// The first Reset of an HMAC allocates, and most requests need none.
	if len(s.stringToSign) > 0 {
		s.mac.Reset()
	}
	s.stringToSign = s.stringToSign[:0]
	s.addLine(kind)
	s.addLine(s.timestamp)
	s.addLine(s.scope)
}

func (s *signer) addLine(line string) {
	s.stringToSign = append(s.stringToSign, line...)
	s.stringToSign = append(s.stringToSign, '\n')
}

func (s *signer) finish(content digest, signature string) bool {
	s.stringToSign = hex.AppendEncode(s.stringToSign, content[:])
	s.mac.Write(s.stringToSign)
	var want [signatureLen]byte
	hex.Encode(want[:], s.mac.Sum(s.sum[:0]))
	if !hmac.Equal(want[:], []byte(signature)) {
		return false
	}
	s.previous = want
	return true
}

// mismatch describes the check that just failed.
func (s *signer) mismatch(subject, signature string, more ...Detail) error {
	return errMismatch(subject, s.accessKey, string(s.stringToSign), signature, more...)
}

// errMismatch shows the input of a signature and never the result, which would
// sign the request for the sender.
func errMismatch(subject string, key AccessKey, stringToSign, signature string, more ...Detail) error {
	details := []Detail{
		{"AWSAccessKeyId", string(key)},
		{"StringToSign", stringToSign},
		{"SignatureProvided", signature},
	}
	return refuse(CodeSignatureDoesNotMatch,
		"The signature of the "+subject+" differs from the one that the server computed. Check the secret key, and that no proxy alters the request.",
		append(details, more...)...)
}
