package cors

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"s3gateway/internal/xmlread"
)

const (
	rootName = "CORSConfiguration"

	maxSize     = 64 << 10
	maxRules    = 100
	maxIDLength = 255
)

// Parse reads the body of PutBucketCors. Every error is an *Error.
func Parse(document []byte) (*Config, error) {
	if len(document) > maxSize {
		return nil, &Error{
			Code:    "MaxMessageLengthExceeded",
			Message: fmt.Sprintf("The CORS configuration is larger than %d KiB.", maxSize>>10),
		}
	}
	root, err := xmlread.Parse(document)
	if err != nil {
		return nil, notXML(document, err)
	}
	// The root's name is free: the rules in it say what it is.
	if len(root.Children) == 0 || textOf(root) != "" {
		return nil, malformed(root.Line, "The document must be a single %s element, with one or more CORSRule elements and no text.", rootName)
	}
	if len(root.Children) > maxRules {
		return nil, invalid(root.Children[maxRules].Line, "A CORS configuration can have at most %d rules.", maxRules)
	}
	config := &Config{Rules: make([]Rule, len(root.Children))}
	for i, child := range root.Children {
		if config.Rules[i], err = parseRule(child); err != nil {
			return nil, err
		}
	}
	return config, nil
}

func notXML(document []byte, err error) error {
	fault, ok := errors.AsType[*xmlread.Error](err)
	if !ok {
		fault = &xmlread.Error{Line: 1, Message: err.Error()}
	}
	// The aws cli and S3's console take the rules in JSON, and send XML.
	if start := bytes.TrimLeft(document, "\uFEFF \t\r\n"); bytes.HasPrefix(start, []byte("{")) || bytes.HasPrefix(start, []byte("[")) {
		return malformed(1, "The CORS configuration is JSON, and must be a single %s element in XML.", rootName)
	}
	return malformed(fault.Line, "The document is not well-formed, or not a single %s element: %s.", rootName, fault.Message)
}

// textOf returns an element's own text, without the space of a pretty layout.
func textOf(e *xmlread.Element) string { return strings.TrimSpace(e.Text) }

func parseRule(e *xmlread.Element) (Rule, error) {
	if e.Name != "CORSRule" {
		return Rule{}, malformed(e.Line, "%s cannot hold the element %s.", rootName, e.Name)
	}
	if textOf(e) != "" {
		return Rule{}, malformed(e.Line, "CORSRule cannot hold text.")
	}
	var rule Rule
	seen := make(map[string]bool)
	for _, field := range e.Children {
		if len(field.Children) > 0 {
			return Rule{}, malformed(field.Children[0].Line, "%s cannot hold the element %s.", field.Name, field.Children[0].Name)
		}
		if seen[field.Name] && (field.Name == "ID" || field.Name == "MaxAgeSeconds") {
			return Rule{}, malformed(field.Line, "A CORSRule can have only one %s.", field.Name)
		}
		seen[field.Name] = true
		if err := rule.add(field); err != nil {
			return Rule{}, err
		}
	}
	if len(rule.AllowedOrigins) == 0 || len(rule.AllowedMethods) == 0 {
		return Rule{}, malformed(e.Line, "Each CORSRule needs an AllowedOrigin and an AllowedMethod.")
	}
	return rule, nil
}

// add checks one element of a rule and records it.
func (r *Rule) add(field *xmlread.Element) error {
	name, value := field.Name, textOf(field)
	switch name {
	case "ID":
		if utf8.RuneCountInString(value) > maxIDLength {
			return invalid(field.Line, "A rule's ID can have at most %d characters.", maxIDLength)
		}
		r.ID = value
	case "AllowedOrigin", "AllowedHeader":
		if strings.Count(value, "*") > 1 {
			return invalid(field.Line, "The %s %q has more than one wildcard.", name, value)
		}
		if name == "AllowedOrigin" {
			r.AllowedOrigins = append(r.AllowedOrigins, value)
		} else {
			r.AllowedHeaders = append(r.AllowedHeaders, value)
		}
	case "AllowedMethod":
		if !isMethod(value) {
			return invalid(field.Line, "The AllowedMethod %q is not one of GET, PUT, HEAD, POST and DELETE.", value)
		}
		r.AllowedMethods = append(r.AllowedMethods, value)
	case "ExposeHeader":
		// This text is sent in a header, where a control character cannot go.
		if strings.Contains(value, "*") || strings.ContainsFunc(value, unicode.IsControl) {
			return invalid(field.Line, "The ExposeHeader %q has a wildcard or a control character.", value)
		}
		r.ExposeHeaders = append(r.ExposeHeaders, value)
	case "MaxAgeSeconds":
		seconds, err := strconv.ParseInt(value, 10, 32)
		if err != nil || seconds < 0 {
			return malformed(field.Line, "The MaxAgeSeconds %q is not a number of seconds.", value)
		}
		r.MaxAgeSeconds = new(int32(seconds))
	default:
		return malformed(field.Line, "CORSRule cannot hold the element %s.", name)
	}
	return nil
}

func isMethod(method string) bool {
	switch method {
	case http.MethodGet, http.MethodPut, http.MethodHead, http.MethodPost, http.MethodDelete:
		return true
	default:
		return false
	}
}
