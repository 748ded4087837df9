package policy

import (
	"bytes"
	"fmt"
)

const (
	maxSize = 20 << 10

	currentVersion = "2012-10-17"
	// firstVersion, the default, has no variables: "${" is ordinary text in it.
	firstVersion = "2008-10-17"
)

type statement struct {
	// label names it in errors.
	label      string
	effect     Effect
	principals principals
	actions    actions
	resources  resources
	conditions conditions
}

// Parse reads the policy of the named bucket. Its errors are written for the
// policy's author, and name the statement and the line at fault.
func Parse(document []byte, bucket string) (*Policy, error) {
	top, err := parseDocument(document)
	if err != nil {
		return nil, err
	}
	if _, err := top.text("Id"); err != nil {
		return nil, err
	}
	version, hasVersion := top["Version"]
	if hasVersion && version.text != currentVersion && version.text != firstVersion {
		return nil, version.errorf("the Version must be %q or %q", currentVersion, firstVersion)
	}
	items, err := top["Statement"].items()
	if err != nil {
		return nil, err
	}
	p := &Policy{statements: make([]statement, len(items))}
	for i, item := range items {
		label := statementLabel(i, item)
		if p.statements[i], err = parseStatement(item, bucket, version.text == currentVersion); err != nil {
			return nil, fmt.Errorf("%s: %w", label, item.locate(err))
		}
		p.statements[i].label = label
	}
	return p, nil
}

func parseDocument(document []byte) (fields, error) {
	document = bytes.TrimPrefix(document, []byte("\uFEFF"))
	if len(document) > maxSize {
		return nil, fmt.Errorf("the policy is larger than %d KiB", maxSize>>10)
	}
	if err := checkEncoding(document); err != nil {
		return nil, err
	}
	root, err := decodeJSON(document)
	if err != nil {
		return nil, fmt.Errorf("the policy cannot be read as JSON: %w", err)
	}
	top, err := root.fields("the policy", "Version", "Id", "Statement")
	if err != nil {
		return nil, err
	}
	if _, present := top["Statement"]; !present {
		return nil, root.errorf("the policy has no Statement")
	}
	return top, nil
}

func statementLabel(index int, n node) string {
	for _, member := range n.children {
		if member.name == "Sid" && member.kind == stringNode && member.text != "" {
			return fmt.Sprintf("statement %d (%q)", index+1, member.text)
		}
	}
	return fmt.Sprintf("statement %d", index+1)
}

func parseStatement(n node, bucket string, variables bool) (statement, error) {
	f, err := n.fields("it", "Sid", "Effect", "Principal", "NotPrincipal",
		"Action", "NotAction", "Resource", "NotResource", "Condition")
	if err != nil {
		return statement{}, err
	}
	if _, err := f.text("Sid"); err != nil {
		return statement{}, err
	}
	var s statement
	effect, hasEffect := f["Effect"]
	if !hasEffect {
		effect.line = n.line
	}
	switch effect.text {
	case "Allow":
		s.effect = Allow
	case "Deny":
		s.effect = Deny
	default:
		return statement{}, effect.errorf(`the Effect must be "Allow" or "Deny"`)
	}
	if s.principals, err = parsePrincipals(f); err != nil {
		return statement{}, err
	}
	// As on AWS. It would grant access to anonymous callers without saying so.
	if s.effect == Allow && s.principals.negated {
		return statement{}, f["NotPrincipal"].errorf(`a NotPrincipal needs the Effect "Deny"`)
	}
	if s.actions, err = parseActions(f); err != nil {
		return statement{}, err
	}
	if s.resources, err = parseResources(f, bucket, variables); err != nil {
		return statement{}, err
	}
	if s.conditions, err = parseConditions(f, variables); err != nil {
		return statement{}, err
	}
	return s, nil
}
