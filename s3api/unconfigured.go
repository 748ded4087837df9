package s3api

import (
	"cmp"
	"encoding/xml"
	"strings"

	"s3gateway/internal/sigv4"
)

// Settings that cannot be made here read as they do on a new AWS bucket, and can be set to
// that, since tools such as Terraform read and write them all.

func absent(code sigv4.Code, what string) func(*request) error {
	return func(*request) error { return notFound(code, what) }
}

func deleteAbsent(r *request) error { return r.noContent(nil) }

func (h *handler) unconfigured(root, content string) func(*request) error {
	return func(r *request) error { return r.send(h.document(root).raw(content)) }
}

// anySetting is the document of a setting, whatever is in it.
type anySetting struct {
	XMLName  xml.Name
	Elements []element `xml:",any"`
}

func (anySetting) check() error { return nil }

// keepDefault serves a write that asks for nothing: its document is empty, or has only the
// element that spells out the default, if the setting has one.
func (h *handler) keepDefault(selector, defaultElement, defaultValue string) func(*request) error {
	return func(r *request) error {
		doc, err := readXML[anySetting](h, r)
		if err != nil {
			return err
		}
		for _, e := range doc.Elements {
			value := cmp.Or(strings.TrimSpace(e.Text), defaultValue)
			if e.XMLName.Local != defaultElement || value != defaultValue {
				return notImplemented("What "+e.XMLName.Local+" asks for in ?"+selector, detail("Parameter", selector))
			}
		}
		return checkRoot(doc.XMLName, selector)
	}
}
