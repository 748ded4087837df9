package xmlread

import (
	"encoding/xml"
	"fmt"
)

const (
	schemaInstanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"
	xmlNamespace            = "http://www.w3.org/XML/1998/namespace"
)

// checkAttributes refuses an attribute that may carry a value. S3's documents have theirs in
// elements, so <Filter Prefix="logs/"/> would be read as a filter for everything.
func checkAttributes(start xml.StartElement) error {
	for _, attribute := range start.Attr {
		if !describesMarkup(attribute.Name) {
			return fmt.Errorf("%s cannot have the attribute %q: write values as elements, or as an element's text", start.Name.Local, attribute.Name.Local)
		}
	}
	return nil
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
