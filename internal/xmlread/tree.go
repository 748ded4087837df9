package xmlread

import (
	"bytes"
	"encoding/xml"
	"errors"
	"strings"
)

// maxDepth is far more than any of S3's documents nests.
const maxDepth = 32

// Element is an element kept whole, for readers that check all that is in it.
type Element struct {
	// Name has no namespace prefix.
	Name string
	// Line is where the opening tag ends.
	Line int
	// Text is the element's own, exactly. The indentation between children is left out.
	Text     string
	Children []*Element
	// AttributeError is set if the element has an attribute that may carry a value, which is not kept.
	AttributeError error
}

// Parse returns the root element of a document, in whatever encoding it declares.
func Parse(document []byte) (*Element, error) {
	text, err := toUTF8(document)
	if err != nil {
		return nil, err
	}
	return parseUTF8(text)
}

// ParseText is Parse for text that is in UTF-8 already, whatever its declaration says.
func ParseText(text string) (*Element, error) {
	return parseUTF8([]byte(strings.TrimPrefix(text, byteOrderMark)))
}

func parseUTF8(text []byte) (*Element, error) {
	var root *Element
	err := readRoot(text, refuseStrayText, func(decoder *xml.Decoder, start xml.StartElement) (err error) {
		root, err = readElement(decoder, start, 1)
		return err
	})
	if err != nil {
		return nil, err
	}
	return root, nil
}

func readElement(decoder *xml.Decoder, start xml.StartElement, depth int) (*Element, error) {
	if depth > maxDepth {
		return nil, errors.New("the elements are nested too deeply")
	}
	line, _ := decoder.InputPos()
	element := &Element{Name: start.Name.Local, Line: line, AttributeError: checkAttributes(start)}
	var text []byte
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			child, err := readElement(decoder, token, depth+1)
			if err != nil {
				return nil, err
			}
			element.Children = append(element.Children, child)
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			if len(element.Children) > 0 {
				text = bytes.TrimSpace(text)
			}
			element.Text = string(text)
			return element, nil
		}
	}
}
