package s3api

import (
	"bytes"
	"encoding/xml"
	"io"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/xmlread"
)

// maxXMLBody has room for a DeleteObjects of 1000 long keys, escaped throughout.
const maxXMLBody = 8 << 20

// maxXMLTags is twice what 10,000 parts with checksums take. It bounds nesting too, and
// the memory of a document of tiny elements or attributes.
const maxXMLTags = 160_000

// strict collects the elements that a request's struct has no field for. They
// are refused, since ignoring a misspelt VersionId would delete the wrong thing.
type strict struct {
	Unknown []element `xml:",any"`
}

type element struct {
	XMLName xml.Name
	Text    string `xml:",chardata"`
}

func (s strict) check() error {
	if len(s.Unknown) > 0 {
		return malformedXML("it has an unknown element " + s.Unknown[0].XMLName.Local)
	}
	return nil
}

func malformedXML(reason string) error {
	return badRequest(codeMalformedXML, "The XML is not well-formed or does not fit the schema: "+reason+".")
}

// readBody returns a small body, once it has passed the declared digests.
func (r *request) readBody(declared digests) ([]byte, error) {
	tooLong := badRequest("MaxMessageLengthExceeded", "The request body is larger than 8 MiB.")
	if r.body.Size() > maxXMLBody {
		return nil, tooLong
	}
	checked := checksum.NewReader(r.body, declared.verify, checksum.MD5, declared.algorithm)
	body, err := io.ReadAll(io.LimitReader(checked, maxXMLBody+1))
	if len(body) > maxXMLBody {
		return nil, tooLong
	}
	if max(bytes.Count(body, []byte("<")), bytes.Count(body, []byte("="))) > maxXMLTags {
		return nil, malformedXML("it has too many elements or attributes")
	}
	return body, err
}

// readDocument returns a small body that the request's digests describe.
func (h *handler) readDocument(r *request) ([]byte, error) {
	declared, err := h.parseDigests(r)
	if err != nil {
		return nil, err
	}
	return r.readBody(declared)
}

// readXML decodes such a body as a setting. It refuses attributes, since a setting whose values
// were dropped would clear a lock, a block or tags.
func readXML[T interface{ check() error }](h *handler, r *request) (doc T, err error) {
	body, err := h.readDocument(r)
	if err != nil {
		return doc, err
	}
	return decodeXMLWith[T](body, xmlread.Options{RefuseAttributes: true})
}

// decodeXML leaves the root's name to T. Most take any, since clients often write the name
// of their own type there, and the elements within say what is meant.
func decodeXML[T interface{ check() error }](body []byte) (T, error) {
	return decodeXMLWith[T](body, xmlread.Options{})
}

func decodeXMLWith[T interface{ check() error }](body []byte, opts xmlread.Options) (doc T, err error) {
	if err := xmlread.DecodeWith(body, &doc, opts); err != nil {
		return doc, malformedXML(err.Error())
	}
	return doc, doc.check()
}

// word is a keyword, which a pretty layout may have put on a line of its own.
type word string

// UnmarshalText implements encoding.TextUnmarshaler.
func (w *word) UnmarshalText(text []byte) error {
	*w = word(bytes.TrimSpace(text))
	return nil
}

// checkRoot is for a document that removes something or, if it is empty, clears a setting. Its
// root must have the topic in its name, so that no document that was meant otherwise does that.
func checkRoot(root xml.Name, topic string) error {
	if !strings.Contains(strings.ToLower(root.Local), strings.ToLower(topic)) {
		return malformedXML("its root is " + root.Local + ", not " + topic)
	}
	return nil
}
