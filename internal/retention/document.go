package retention

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"s3gateway/internal/textfile"
	"s3gateway/internal/xmlread"
)

// Code is S3's error code for a mistake in rules.
type Code string

// The codes of mistakes.
const (
	Malformed       Code = "MalformedXML"
	InvalidArgument Code = "InvalidArgument"
	InvalidRequest  Code = "InvalidRequest"
)

// Mistake is something wrong in a rule file, with its place.
type Mistake struct {
	Code    Code
	Line    int
	Message string
}

func (m *Mistake) Error() string { return fmt.Sprintf("line %d: %s", m.Line, m.Message) }

// node is an element of a rule file. XML, JSON and YAML all become a tree of them,
// with XML's names, so that there is one reader of rules.
type node struct {
	name     string
	line     int
	text     string
	children []*node
	// shape is known only outside XML, which writes {} and "" alike.
	shape shape
}

// shape is the kind of a value in JSON or YAML.
type shape uint8

const (
	anyShape shape = iota
	scalarShape
	objectShape
	listShape
	nullShape
)

// child returns n's first child of a name, or nil.
func (n *node) child(name string) *node {
	for _, child := range n.children {
		if child.name == name {
			return child
		}
	}
	return nil
}

func malformed(line int, format string, args ...any) *Mistake {
	return &Mistake{Malformed, line, fmt.Sprintf(format, args...)}
}

func decodeText(content []byte) (string, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return "", malformed(1, "%v", err)
	}
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", malformed(i+1, "the text is not Unicode: save the file as UTF-8")
		}
	}
	return text, nil
}

// readXML takes Unicode for what it is, whatever the declaration says, since editors convert
// a file and leave that line. Other bytes are read in the code page that it names.
func readXML(content []byte) (*node, error) {
	var root *xmlread.Element
	text, err := decodeText(content)
	if err == nil {
		root, err = xmlread.ParseText(text)
	} else {
		root, err = xmlread.Parse(content)
	}
	if fault, ok := errors.AsType[*xmlread.Error](err); ok {
		return nil, malformed(fault.Line, "%s", fault.Message)
	}
	if err != nil {
		return nil, err
	}
	return fromElement(root)
}

func fromElement(e *xmlread.Element) (*node, error) {
	// A condition that was dropped would leave a rule for the whole bucket.
	if e.AttributeError != nil {
		return nil, malformed(e.Line, "%v", e.AttributeError)
	}
	n := &node{name: e.Name, line: e.Line, text: e.Text}
	for _, child := range e.Children {
		converted, err := fromElement(child)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, converted)
	}
	return n, nil
}
