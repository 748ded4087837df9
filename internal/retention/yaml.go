package retention

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxYAMLValues is more than 1,000 rules need. Aliases could otherwise multiply a small file without end.
const maxYAMLValues = 200_000

// yamlFault takes apart the library's errors, which have their line only in their text.
var yamlFault = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

func readYAML(text string) (*node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var found *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && found == nil:
			return nil, malformed(1, "it is empty")
		case errors.Is(err, io.EOF):
			return new(yamlReader).value(found, "", 0)
		case err != nil:
			parts := yamlFault.FindStringSubmatch(err.Error())
			line, _ := strconv.Atoi(parts[1]) // The first line is not named.
			return nil, malformed(max(line, 1), "read as YAML: %s", parts[2])
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
		case found != nil:
			return nil, malformed(document.Line, "a second YAML document begins: put all rules in one list")
		default:
			found = document.Content[0]
		}
	}
}

type yamlReader struct{ values int }

// value keeps a scalar as it was typed, so that the prefix 2024.10 or the tag no stays that text.
func (r *yamlReader) value(y *yaml.Node, name string, depth int) (*node, error) {
	r.values++
	if depth > maxDepth || r.values > maxYAMLValues {
		return nil, malformed(y.Line, "it is too large, or nested too deeply")
	}
	if y.Kind == yaml.AliasNode {
		return r.value(y.Alias, name, depth+1)
	}
	// A template's "!Ref Folder" is no prefix, and "!tmp/" would leave an empty one.
	if y.Style&yaml.TaggedStyle != 0 && y.Tag != "!!str" || y.Kind == yaml.ScalarNode && y.Style == 0 && y.Value == "" && y.ShortTag() != "!!null" {
		return nil, malformed(y.Line, "YAML takes ! for a tag: put the value of %s in quotes", name)
	}
	n := &node{name: name, line: y.Line}
	switch {
	case y.Kind == yaml.MappingNode:
		n.shape = objectShape
		return n, r.addFields(n, y, depth)
	case y.Kind == yaml.SequenceNode:
		n.shape = listShape
		for _, item := range y.Content {
			child, err := r.value(item, "", depth+1)
			if err != nil {
				return nil, err
			}
			n.children = append(n.children, child)
		}
	case y.ShortTag() == "!!null":
		n.shape = nullShape
	case name == "ExpiredObjectDeleteMarker":
		n.shape, n.text = scalarShape, yamlBoolean(y.Value)
	default:
		n.shape, n.text = scalarShape, y.Value
	}
	return n, nil
}

func yamlBoolean(word string) string {
	switch strings.ToLower(word) {
	case "true", "yes", "on":
		return "true"
	case "false", "no", "off":
		return "false"
	}
	return word
}

// addFields reads a mapping. What "<<" merges into it yields to the mapping's own fields.
func (r *yamlReader) addFields(n *node, mapping *yaml.Node, depth int) error {
	var merged []*node
	for pair := range slices.Chunk(mapping.Content, 2) {
		key := pair[0]
		field, err := r.value(pair[1], key.Value, depth+1)
		if err != nil {
			return err
		}
		field.line = key.Line
		if key.ShortTag() == "!!merge" && field.shape == objectShape {
			merged = append(merged, field.children...)
		} else {
			n.children = append(n.children, field)
		}
	}
	own := make(map[string]bool)
	for _, field := range n.children {
		own[field.name] = true
	}
	n.children = append(n.children, slices.DeleteFunc(merged, func(field *node) bool { return own[field.name] })...)
	return nil
}
