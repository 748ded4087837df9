package xmlread

import (
	"encoding/xml"
	"fmt"
	"strings"
)

const (
	schemaInstanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"
	xmlNamespace            = "http://www.w3.org/XML/1998/namespace"
)

// checkAttributes refuses an attribute that may carry a value. S3's documents have theirs in
// elements, so <Filter Prefix="logs/"/> would be read as a filter for everything.
func checkAttributes(start xml.StartElement) error {
	for _, attribute := range start.Attr {
		if !describesMarkup(attribute.Name) && !describesDocument(attribute) {
			return fmt.Errorf("%s cannot have the attribute %q: write values as elements, or as an element's text", start.Name.Local, attribute.Name.Local)
		}
	}
	return nil
}

// describesDocument knows the attributes that people write in place of a declaration: a
// version of XML, or S3's namespace or schema under any name.
func describesDocument(attribute xml.Attr) bool {
	name, value := attribute.Name.Local, attribute.Value
	return name == "version" && value == "1.0" || name == "schemaLocation" || strings.Contains(value, "amazonaws.com/doc/")
}

// describesMarkup knows the attributes that XML libraries add by themselves.
func describesMarkup(name xml.Name) bool {
	switch name.Space {
	case "":
		return name.Local == "xmlns"
	case "xmlns", "xsi", schemaInstanceNamespace, xmlNamespace:
		// The decoder leaves a prefix that was not declared in place of its namespace.
		return true
	}
	return false
}
