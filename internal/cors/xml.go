package cors

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

// element is an XML element, kept whole so that nothing in it goes unchecked:
// decoding straight into a Config would skip whatever it did not expect.
type element struct {
	name     string
	text     []byte
	children []*element
}

// decodeXML returns a nameless element that holds the document's top level.
func decodeXML(document []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(document, []byte("\uFEFF"))))
	open := []*element{{}}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		}
		if err != nil {
			return nil, malformed("The CORS configuration is not well-formed: %v.", err)
		}
		current := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			child := &element{name: token.Name.Local}
			current.children = append(current.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			current.text = append(current.text, token...)
		case xml.Directive:
			return nil, malformed("The CORS configuration cannot have a document type.")
		}
	}
}

// value returns the element's own text, without the space of a pretty layout.
func (e *element) value() string {
	return strings.TrimSpace(string(e.text))
}
