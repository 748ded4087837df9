package retention

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxDepth is more than any rule nests, inside any wrapper.
const maxDepth = 16

// bareKey finds YAML that begins with a bracket, by its first key having no quotes.
var bareKey = regexp.MustCompile(`^[\s\[{]*\{\s*[A-Za-z]`)

// ParseFile reads and validates a rule file in XML, JSON or YAML, as people write it or as
// the aws cli, boto3 or mc export it. An empty list of rules is valid, and has no Rules.
// The text must be Unicode, unless it is XML that names its code page. The error is a *Mistake.
func ParseFile(content []byte) (*Rules, error) {
	root, err := readFile(content)
	if err != nil {
		return nil, err
	}
	if root == nil {
		return &Rules{MinimumSize: AllClasses128K}, nil
	}
	nameRules(root)
	return parseTree(root)
}

// readFile returns nil for a file that says that there are no rules.
func readFile(content []byte) (root *node, err error) {
	text, err := decodeText(content)
	switch {
	case err != nil && bytes.HasPrefix(bytes.TrimSpace(content), []byte("<?xml")):
		return readXML(content)
	case err != nil:
		return nil, err
	case strings.HasPrefix(strings.TrimSpace(text), "<"):
		return readXML(content)
	}
	start := text[skipBlank(text, 0):]
	var document *node
	switch {
	case start == "":
		return nil, malformed(1, "it is empty")
	case strings.HasPrefix(start, "```"):
		return nil, malformed(1+strings.Count(text[:len(text)-len(start)], "\n"), "remove the lines with ```, which are Markdown's")
	case strings.ContainsAny(start[:1], "{[") && !bareKey.MatchString(start):
		document, err = readJSON(text)
	default:
		document, err = readYAML(text)
	}
	if err != nil {
		return nil, err
	}
	if document.shape != objectShape && document.shape != listShape {
		return nil, malformed(document.line, "it is not a rule file in JSON, XML or YAML")
	}
	configuration := unwrap(document)
	if listsNoRules(configuration) {
		return nil, nil //nolint:nilnil // No rules is an answer, and no error.
	}
	return asElement(configuration, "LifecycleConfiguration")
}

func listsNoRules(configuration *node) bool {
	fields := slices.DeleteFunc(slices.Clone(configuration.children), func(n *node) bool { return n.name == "TransitionDefaultMinimumObjectSize" })
	return len(fields) == 1 && fields[0].name == "Rules" && fields[0].shape == listShape && len(fields[0].children) == 0
}

// unwrap finds the object that has the list of rules. It drops only what the tools are known
// to put around that, so that anything else is still reported as a mistake.
func unwrap(n *node) *node {
	if n.shape == listShape {
		// The aws cli's yaml-stream is a list of replies, and its --query Rules the bare rules.
		if len(n.children) == 1 && n.children[0].child("Rules") != nil {
			return unwrap(n.children[0])
		}
		n.name = "Rules"
		return &node{line: n.line, shape: objectShape, children: []*node{n}}
	}
	if n.child("Status") != nil && n.child("Rules") == nil {
		return unwrap(&node{line: n.line, shape: listShape, children: []*node{n}})
	}
	// boto3's reply, the input of a call by boto3 or the aws cli, and mc's --json.
	envelope := []string{"ResponseMetadata", "Bucket", "ChecksumAlgorithm", "ExpectedBucketOwner", "status", "target", "updatedAt"}
	outer := &node{line: n.line, shape: n.shape}
	for _, child := range n.children {
		switch {
		case slices.Contains(envelope, child.name):
		case child.shape == objectShape && (child.name == "LifecycleConfiguration" || child.name == "config"):
			outer.children = append(outer.children, unwrap(child).children...)
		default:
			outer.children = append(outer.children, child)
		}
	}
	return outer
}

// asElement turns a value of JSON or YAML into the element that XML has for it, in which
// a list's items stand side by side under their singular name. Any other list, and a null, is
// left for the parser to refuse, once it has seen whether the name is right.
func asElement(n *node, name string) (*node, error) {
	element := &node{name: name, line: n.line, text: n.text, shape: n.shape}
	if n.shape != objectShape {
		return element, nil
	}
	seen := make(map[string]bool)
	for _, field := range n.children {
		if seen[field.name] {
			return nil, malformed(field.line, "%s is given twice", field.name)
		}
		seen[field.name] = true
		if unsetByMinIO(field) {
			continue
		}
		itemName, plural := strings.CutSuffix(field.name, "s")
		items := []*node{field}
		switch {
		case !repeats(itemName):
			itemName = field.name
		case field.shape == listShape && len(field.children) == 0 && itemName == "Tag" && len(n.children) == 1:
			return nil, malformed(field.line, "%s is an empty list: name a tag, or leave the filter empty for the whole bucket", field.name)
		case field.shape == listShape:
			items = field.children
		case plural:
			return nil, malformed(field.line, "%s must be a list", field.name)
		}
		for _, item := range items {
			child, err := asElement(item, itemName)
			if err != nil {
				return nil, err
			}
			element.children = append(element.children, child)
		}
	}
	return element, nil
}

// repeats reports whether JSON has a list for the elements of a name.
func repeats(name string) bool {
	return slices.Contains([]string{"Rule", "Tag", "Transition", "NoncurrentVersionTransition"}, name)
}

// unsetByMinIO recognizes how mc writes a field that has no value. Its date for that is
// long past, and taken at its word would expire everything.
func unsetByMinIO(field *node) bool {
	switch field.name {
	case "Days":
		return field.shape == nullShape
	case "Date":
		return field.shape == nullShape || field.text == "0001-01-01T00:00:00Z"
	case "ExpiredObjectAllVersions":
		return field.text == "false"
	}
	return false
}

// nameRules numbers the rules that have no ID. A random one would
// differ between a file's preview and the rules that are then set.
func nameRules(root *node) {
	taken := make(map[string]bool)
	var unnamed []*node
	for _, rule := range root.children {
		rule.children = slices.DeleteFunc(rule.children, func(n *node) bool {
			return n.name == "ID" && n.text == "" && len(n.children) == 0
		})
		if id := rule.child("ID"); id != nil {
			taken[id.text] = true
		} else if rule.name == "Rule" {
			unnamed = append(unnamed, rule)
		}
	}
	number := 0
	for _, rule := range unnamed {
		id := ""
		for id == "" || taken[id] {
			number++
			id = fmt.Sprint("rule-", number)
		}
		rule.children = append(rule.children, &node{name: "ID", line: rule.line, text: id})
	}
}
