package policy

import (
	"bytes"
	"encoding/json"
	"errors"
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
}

func decodeJSON(document []byte) (node, error) {
	// Unlike the token stream, Unmarshal notices truncation and trailing text.
	if err := json.Unmarshal(document, new(json.RawMessage)); err != nil {
		return node{}, err
	}
	decoder := json.NewDecoder(bytes.NewReader(document))
	decoder.UseNumber()
	return decodeNode(decoder, 0)
}

func decodeNode(decoder *json.Decoder, depth int) (node, error) {
	if depth > maxDepth {
		return node{}, errors.New("it is nested too deeply")
	}
	token, err := decoder.Token()
	if err != nil {
		return node{}, err
	}
	switch token := token.(type) {
	case string:
		return node{kind: stringNode, text: token}, nil
	case json.Number:
		return node{kind: bareNode, text: token.String()}, nil
	case bool:
		return node{kind: bareNode, text: strconv.FormatBool(token)}, nil
	case json.Delim:
		if token == '{' {
			return decodeChildren(decoder, objectNode, depth+1)
		}
		return decodeChildren(decoder, listNode, depth+1)
	default:
		return node{kind: nullNode}, nil
	}
}

func decodeChildren(decoder *json.Decoder, kind nodeKind, depth int) (node, error) {
	parent := node{kind: kind}
	for decoder.More() {
		var name node
		var err error
		if kind == objectNode {
			if name, err = decodeNode(decoder, depth); err != nil {
				return node{}, err
			}
		}
		child, err := decodeNode(decoder, depth)
		if err != nil {
			return node{}, err
		}
		child.name = name.text
		parent.children = append(parent.children, child)
	}
	_, err := decoder.Token()
	return parent, err
}

// members returns an object's members in order. Errors call the object what.
func (n node) members(what string) ([]node, error) {
	if n.kind != objectNode {
		return nil, fmt.Errorf("%s must be a JSON object", what)
	}
	seen := make(map[string]bool, len(n.children))
	for _, member := range n.children {
		if seen[member.name] {
			return nil, fmt.Errorf("%s has %q twice", what, member.name)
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
			return nil, fmt.Errorf("%s has the unknown field %q", what, member.name)
		}
		byName[member.name] = member
	}
	return byName, nil
}

// text returns an optional string field.
func (f fields) text(name string) (string, error) {
	field, present := f[name]
	if present && field.kind != stringNode {
		return "", fmt.Errorf("%s must be a string", name)
	}
	return field.text, nil
}

// orNot returns the field or its Not form, exactly one of which must be there.
func (f fields) orNot(name string) (field node, negated bool, err error) {
	plain, hasPlain := f[name]
	not, hasNot := f["Not"+name]
	switch {
	case hasPlain && hasNot:
		return node{}, false, fmt.Errorf("%s and Not%[1]s cannot be used together", name)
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
		return nil, fmt.Errorf("%s must not be an empty list", n.name)
	}
	return n.children, nil
}

// strings returns a string or a list of strings.
func (n node) strings() ([]string, error) {
	return n.texts("a string", stringNode)
}

// scalars is like strings, and also takes numbers and booleans as they are written.
func (n node) scalars() ([]string, error) {
	return n.texts("a string, number or boolean", stringNode, bareNode)
}

func (n node) texts(want string, kinds ...nodeKind) ([]string, error) {
	items, err := n.items()
	if err != nil {
		return nil, err
	}
	return parseEach(items, func(item node) (string, error) {
		if !slices.Contains(kinds, item.kind) {
			return "", fmt.Errorf("%s must be %s, or a list of them", n.name, want)
		}
		return item.text, nil
	})
}

// parseEach converts every item, stopping at the first error.
func parseEach[In, Out any](items []In, parse func(In) (Out, error)) ([]Out, error) {
	parsed := make([]Out, len(items))
	for i, item := range items {
		var err error
		if parsed[i], err = parse(item); err != nil {
			return nil, err
		}
	}
	return parsed, nil
}
