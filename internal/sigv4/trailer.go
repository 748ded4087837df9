package sigv4

import (
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	trailerSignature = "x-amz-trailer-signature"

	// Clients send one checksum and one signature, some 200 bytes in all.
	maxTrailerBytes = 8 << 10
	maxTrailerNames = 16
)

// trailer is what follows the last chunk of an aws-chunked body.
type trailer struct {
	announced []string          // the names in x-amz-trailer, in lower case
	chain     *signer           // nil if the trailer is not signed
	values    map[string]string // nil until the trailer has checked out
}

func newTrailer(announcements []string) (*trailer, error) {
	t := &trailer{}
	for _, list := range announcements {
		for name := range strings.SplitSeq(list, ",") {
			if name = strings.TrimSpace(name); name == "" {
				continue
			}
			if len(t.announced) == maxTrailerNames {
				return nil, refuse(CodeInvalidRequest, fmt.Sprintf("x-amz-trailer may name at most %d trailers.", maxTrailerNames))
			}
			t.announced = append(t.announced, strings.ToLower(name))
		}
	}
	return t, nil
}

// read consumes the rest of the request body. Clients disagree on where line
// ends go (minio-go puts "\n" before each CRLF), so an empty line cannot mark
// the end. The end of the body does, and it must come after an empty line.
func (t *trailer) read(src io.Reader) error {
	raw, err := io.ReadAll(io.LimitReader(src, maxTrailerBytes+1))
	if err != nil {
		return readFailure(err)
	}
	if len(raw) > maxTrailerBytes {
		return errTrailer("it is too long")
	}
	text := string(raw)
	if text != crlf && !strings.HasSuffix(text, crlf+crlf) {
		return errCutOff()
	}
	values, canonical, err := t.parse(text)
	if err != nil {
		return err
	}
	for _, name := range t.announced {
		if values[name] == "" {
			return errTrailer(fmt.Sprintf("%q is announced in x-amz-trailer but missing", name))
		}
	}
	if t.chain != nil {
		signature := values[trailerSignature]
		if signature == "" {
			return errTrailer(trailerSignature + " is missing")
		}
		if !t.chain.checkTrailer(sha256.Sum256(canonical), signature) {
			return t.chain.mismatch("trailer", signature)
		}
	}
	t.values = values
	return nil
}

// parse returns the fields of a trailer, and the form in which they are signed.
func (t *trailer) parse(text string) (values map[string]string, canonical []byte, err error) {
	values = make(map[string]string)
	for line := range strings.Lines(text) {
		if line = strings.TrimRight(line, crlf); line == "" {
			continue
		}
		name, value, ok := strings.Cut(line, ":")
		if !ok {
			return nil, nil, errTrailer("a line has no colon")
		}
		name, value = strings.ToLower(name), strings.Trim(value, " \t")
		if _, repeated := values[name]; repeated {
			return nil, nil, errTrailer(fmt.Sprintf("%q is repeated", name))
		}
		values[name] = value
		if name == trailerSignature && t.chain != nil {
			continue
		}
		if !slices.Contains(t.announced, name) {
			return nil, nil, errTrailer(fmt.Sprintf("%q is not announced in x-amz-trailer", name))
		}
		canonical = append(canonical, name+":"+value+"\n"...)
	}
	return values, canonical, nil
}

func errTrailer(reason string) error {
	return refuse(CodeMalformedTrailerError, "The trailer of the aws-chunked body is malformed: "+reason+".")
}
