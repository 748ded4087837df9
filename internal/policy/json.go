package policy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
)

// maxDepth bounds recursion. The deepest value of a valid policy is at depth 6.
const maxDepth = 16

type nodeKind uint8

const (
	nullNode nodeKind = iota
	stringNode
	bareNode // a number or a boolean
	listNode
	objectNode
)

// node is a JSON value. Decoding into structs will not do, since encoding/json
// matches names in any case and silently keeps the last of two equal names.
type node struct {
	name     string // set on the members of an object
	kind     nodeKind
	text     string
	children []node
	// line is where the value begins, or for a member its name.
	line int
}

// nodeDecoder reads the nodes of a document that is known to be JSON.
type nodeDecoder struct {
	tokens *json.Decoder
	lines  lineCounter
}

func decodeJSON(document []byte) (node, error) {
	// Unlike the token stream, Unmarshal notices truncation and trailing text.
	if err := json.Unmarshal(document, new(json.RawMessage)); err != nil {
		return node{}, explainSyntax(document, err)
	}
	d := nodeDecoder{json.NewDecoder(bytes.NewReader(document)), lineCounter{document: document}}
	d.tokens.UseNumber()
	return d.decodeNode(0)
}

func (d *nodeDecoder) decodeNode(depth int) (node, error) {
	token, err := d.tokens.Token()
	if err != nil {
		return node{}, err
	}
	n := node{line: d.lines.lineAt(int(d.tokens.InputOffset()))}
	if depth > maxDepth {
		return node{}, n.errorf("it is nested too deeply")
	}
	switch token := token.(type) {
	case string:
		n.kind, n.text = stringNode, token
	case json.Number:
		n.kind, n.text = bareNode, token.String()
	case bool:
		n.kind, n.text = bareNode, strconv.FormatBool(token)
	case json.Delim:
		n.kind = listNode
		if token == '{' {
			n.kind = objectNode
		}
		n.children, err = d.decodeChildren(n.kind, depth+1)
	}
	return n, err
}

func (d *nodeDecoder) decodeChildren(kind nodeKind, depth int) (children []node, err error) {
	for d.tokens.More() {
		var name node
		if kind == objectNode {
			if name, err = d.decodeNode(depth); err != nil {
				return nil, err
			}
		}
		child, err := d.decodeNode(depth)
		if err != nil {
			return nil, err
		}
		if kind == objectNode {
			child.name, child.line = name.text, name.line
		}
		children = append(children, child)
	}
	_, err = d.tokens.Token()
	return children, err
}

// members returns an object's members in order. Errors call the object what.
func (n node) members(what string) ([]node, error) {
	if n.kind != objectNode {
		return nil, n.errorf("%s must be a JSON object", what)
	}
	seen := make(map[string]bool, len(n.children))
	for _, member := range n.children {
		if seen[member.name] {
			return nil, member.errorf("%s has %q twice", what, member.name)
		}
		seen[member.name] = true
	}
	return n.children, nil
}

// fields is the members of an object whose possible names are fixed.
type fields map[string]node

func (n node) fields(what string, known ...string) (fields, error) {
	members, err := n.members(what)
	if err != nil {
		return nil, err
	}
	byName := make(fields, len(members))
	for _, member := range members {
		if !slices.Contains(known, member.name) {
			return nil, member.errorf("%s has the unknown field %q", what, member.name)
		}
		byName[member.name] = member
	}
	return byName, nil
}

// text returns an optional string field.
func (f fields) text(name string) (string, error) {
	field, present := f[name]
	if present && field.kind != stringNode {
		return "", field.errorf("%s must be a string", name)
	}
	return field.text, nil
}

// orNot returns the field or its Not form, exactly one of which must be there.
func (f fields) orNot(name string) (field node, negated bool, err error) {
	plain, hasPlain := f[name]
	not, hasNot := f["Not"+name]
	switch {
	case hasPlain && hasNot:
		return node{}, false, not.errorf("%s and Not%[1]s cannot be used together", name)
	case hasPlain:
		return plain, false, nil
	case hasNot:
		return not, true, nil
	default:
		return node{}, false, fmt.Errorf("%s or Not%[1]s is required", name)
	}
}

// items reads a lone value as a list of one, as the policy language does everywhere.
func (n node) items() ([]node, error) {
	if n.kind != listNode {
		return []node{n}, nil
	}
	if len(n.children) == 0 {
		return nil, n.errorf("%s must not be an empty list", n.name)
	}
	return n.children, nil
}

// strings returns the nodes of a string or a list of strings.
func (n node) strings() ([]node, error) {
	return n.texts("a string", stringNode)
}

// scalars is like strings, and also takes numbers and booleans as they are written.
func (n node) scalars() ([]node, error) {
	return n.texts("a string, number or boolean", stringNode, bareNode)
}

func (n node) texts(want string, kinds ...nodeKind) ([]node, error) {
	items, err := n.items()
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		if !slices.Contains(kinds, item.kind) {
			return nil, item.errorf("%s must be %s, or a list of them", n.name, want)
		}
	}
	return items, nil
}

// parseEach converts the text of every item. It stops at the first error, and gives that the item's line.
func parseEach[Out any](items []node, parse func(string) (Out, error)) ([]Out, error) {
	parsed := make([]Out, len(items))
	for i, item := range items {
		var err error
		if parsed[i], err = parse(item.text); err != nil {
			return nil, item.locate(err)
		}
	}
	return parsed, nil
}
