package cors

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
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
	top, err := decodeXML(document)
	if err != nil {
		return nil, err
	}
	if len(top.children) != 1 || top.children[0].name != rootName || top.value() != "" {
		return nil, malformed("The document must be a single %s element.", rootName)
	}
	root := top.children[0]
	if len(root.children) == 0 || root.value() != "" {
		return nil, malformed("%s must hold one or more CORSRule elements and no text.", rootName)
	}
	if len(root.children) > maxRules {
		return nil, invalid("A CORS configuration can have at most %d rules.", maxRules)
	}
	config := &Config{Rules: make([]Rule, len(root.children))}
	for i, child := range root.children {
		if config.Rules[i], err = parseRule(child); err != nil {
			return nil, err
		}
	}
	return config, nil
}

func parseRule(e *element) (Rule, error) {
	if e.name != "CORSRule" {
		return Rule{}, malformed("%s cannot hold the element %s.", rootName, e.name)
	}
	if e.value() != "" {
		return Rule{}, malformed("CORSRule cannot hold text.")
	}
	var rule Rule
	seen := make(map[string]bool)
	for _, field := range e.children {
		if len(field.children) > 0 {
			return Rule{}, malformed("%s cannot hold the element %s.", field.name, field.children[0].name)
		}
		if seen[field.name] && (field.name == "ID" || field.name == "MaxAgeSeconds") {
			return Rule{}, malformed("A CORSRule can have only one %s.", field.name)
		}
		seen[field.name] = true
		if err := rule.add(field.name, field.value()); err != nil {
			return Rule{}, err
		}
	}
	if len(rule.AllowedOrigins) == 0 || len(rule.AllowedMethods) == 0 {
		return Rule{}, malformed("Each CORSRule needs an AllowedOrigin and an AllowedMethod.")
	}
	return rule, nil
}

// add checks one element of a rule and records it.
func (r *Rule) add(name, value string) error {
	switch name {
	case "ID":
		if utf8.RuneCountInString(value) > maxIDLength {
			return invalid("A rule's ID can have at most %d characters.", maxIDLength)
		}
		r.ID = value
	case "AllowedOrigin", "AllowedHeader":
		if strings.Count(value, "*") > 1 {
			return invalid("The %s %q has more than one wildcard.", name, value)
		}
		if name == "AllowedOrigin" {
			r.AllowedOrigins = append(r.AllowedOrigins, value)
		} else {
			r.AllowedHeaders = append(r.AllowedHeaders, value)
		}
	case "AllowedMethod":
		if !isMethod(value) {
			return invalid("The AllowedMethod %q is not one of GET, PUT, HEAD, POST and DELETE.", value)
		}
		r.AllowedMethods = append(r.AllowedMethods, value)
	case "ExposeHeader":
		// This text is sent in a header, where a control character cannot go.
		if strings.Contains(value, "*") || strings.ContainsFunc(value, unicode.IsControl) {
			return invalid("The ExposeHeader %q has a wildcard or a control character.", value)
		}
		r.ExposeHeaders = append(r.ExposeHeaders, value)
	case "MaxAgeSeconds":
		seconds, err := strconv.ParseInt(value, 10, 32)
		if err != nil || seconds < 0 {
			return malformed("The MaxAgeSeconds %q is not a number of seconds.", value)
		}
		r.MaxAgeSeconds = new(int32(seconds))
	default:
		return malformed("CORSRule cannot hold the element %s.", name)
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
