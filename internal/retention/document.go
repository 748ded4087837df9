package retention

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"s3gateway/internal/textfile"
)

// maxDepth is more than any rule nests.
const maxDepth = 8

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

// node is an element of a rule file. XML and JSON both become a tree of them,
// with XML's names, so that there is one reader of rules.
type node struct {
	name     string
	line     int
	text     string
	children []*node
}

func decodeText(content []byte) (string, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return "", &Mistake{Malformed, 1, err.Error()}
	}
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", &Mistake{Malformed, i + 1, "the text is not Unicode: save the file as UTF-8"}
		}
	}
	return text, nil
}

func readXML(text string) (*node, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	open := []*node{{line: 1}}
	for {
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		parent := open[len(open)-1]
		if errors.Is(err, io.EOF) && len(parent.children) == 1 && strings.TrimSpace(parent.text) == "" {
			return parent.children[0], nil
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, &Mistake{Malformed, syntax.Line, syntax.Msg}
		} else if err != nil || len(open) > maxDepth {
			return nil, &Mistake{Malformed, line, "there must be one LifecycleConfiguration element, and nothing else"}
		}
		switch token := token.(type) {
		case xml.StartElement:
			child := &node{name: token.Name.Local, line: line}
			parent.children, open = append(parent.children, child), append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			// Indentation between elements is dropped, or adding it up would be quadratic.
			if len(parent.children) == 0 || strings.TrimSpace(string(token)) != "" {
				parent.text += string(token)
			}
			if len(parent.text) > 1<<16 {
				return nil, &Mistake{Malformed, line, "the text is too long"}
			}
		}
	}
}

// jsonReader reads the aws cli's JSON, and keeps count of lines.
type jsonReader struct {
	*json.Decoder
	text          string
	line, counted int
}

func readJSON(text string) (*node, error) {
	r := &jsonReader{Decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1}
	// The tokens' own errors have no reliable place.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		return nil, &Mistake{Malformed, r.lineAt(max(0, int(syntax.Offset)-1)), syntax.Error()}
	}
	r.UseNumber()
	root := new(node)
	if err := r.value(root, "LifecycleConfiguration", 0); err != nil {
		return nil, err
	}
	return root.children[0], nil
}

func (r *jsonReader) lineAt(offset int) int {
	r.line, r.counted = r.line+strings.Count(r.text[r.counted:offset], "\n"), offset
	return r.line
}

// value adds the next value to parent, as one element or for a list as several.
func (r *jsonReader) value(parent *node, name string, depth int) error {
	token, err := r.Token()
	if err != nil {
		return err
	}
	n := &node{name: name, line: r.lineAt(int(r.InputOffset()))}
	item, isList := strings.CutSuffix(name, "s")
	isList = isList && (item == "Rule" || item == "Tag" || strings.HasSuffix(item, "Transition"))
	switch {
	case depth > maxDepth || token == nil:
		return &Mistake{Malformed, n.line, name + " cannot be null, or nested so deep"}
	case isList && token != json.Delim('['):
		return &Mistake{Malformed, n.line, name + " must be a list"}
	case !isList && token == json.Delim('['):
		return &Mistake{Malformed, n.line, name + " cannot be a list"}
	case isList:
		for r.More() && err == nil {
			err = r.value(parent, item, depth+1)
		}
	case token == json.Delim('{'):
		parent.children = append(parent.children, n)
		for r.More() && err == nil {
			if token, err = r.Token(); err == nil {
				err = r.value(n, fmt.Sprint(token), depth+1)
			}
		}
	default:
		n.text, parent.children = fmt.Sprint(token), append(parent.children, n)
		return nil
	}
	if err == nil {
		_, err = r.Token() // the closing bracket
	}
	return err
}
