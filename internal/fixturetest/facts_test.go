package fixturetest

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// facts are the leaves of a document, and the lengths of its lists, by path. Comparing
// these lets a later release add a header or a field, and nothing else.
type facts map[string]string

func (f facts) addDocument(document string) error {
	switch {
	case document == "":
		return nil
	case document[0] != '<':
		return f.addJSON("", json.RawMessage(strings.TrimSpace(document)))
	}
	var root element
	err := xml.Unmarshal([]byte(document), &root)
	f.addXML(root.XMLName.Local, root)
	return err
}

func (f facts) addJSON(path string, value json.RawMessage) (err error) {
	switch value[0] {
	case '{':
		var fields map[string]json.RawMessage
		err = json.Unmarshal(value, &fields)
		for name, field := range fields {
			if !isProse(name) {
				err = errors.Join(err, f.addJSON(path+"."+name, field))
			}
		}
	case '[':
		var items []json.RawMessage
		err = json.Unmarshal(value, &items)
		f[path+" count"] = strconv.Itoa(len(items))
		for i, item := range items {
			err = errors.Join(err, f.addJSON(fmt.Sprintf("%s[%d]", path, i), item))
		}
	case '"':
		var text string
		err = json.Unmarshal(value, &text)
		f[path] = text
	default:
		f[path] = string(value)
	}
	return err
}

// isProse names the admin API's fields that come from the build or the machine, and not
// from the store.
func isProse(field string) bool { return field == "warnings" || field == "free_bytes" }

type element struct {
	XMLName  xml.Name
	Text     string    `xml:",chardata"`
	Children []element `xml:",any"`
}

func (f facts) addXML(path string, e element) {
	if len(e.Children) == 0 {
		f[path] = e.Text
	}
	counts := make(map[string]int)
	for _, child := range e.Children {
		name := path + "/" + child.XMLName.Local
		f.addXML(fmt.Sprintf("%s[%d]", name, counts[name]), child)
		counts[name]++
		f[name+" count"] = strconv.Itoa(counts[name])
	}
}

// lostIn describes the first few facts that no longer hold, each on a line.
func (f facts) lostIn(now facts) string {
	var lines []string
	for _, path := range slices.Sorted(maps.Keys(f)) {
		if got, found := now[path]; !found {
			lines = append(lines, fmt.Sprintf("\n%s was %q, and is missing", path, f[path]))
		} else if got != f[path] {
			lines = append(lines, fmt.Sprintf("\n%s was %q, and is %q", path, f[path], got))
		}
	}
	return strings.Join(lines[:min(len(lines), 5)], "")
}

func TestOnlyNewFieldsAreTolerated(t *testing.T) {
	for _, c := range []struct {
		then, now string
		holds     bool
	}{
		{`{"a":[1,"x"]}`, `{"b":2, "a":[1, "x"]}`, true},
		{`{"a":[1,2]}`, `{"a":[2,1]}`, false},
		{`{"a":[]}`, `{"a":[1]}`, false},
		{`{"a":""}`, `{}`, false},
		{`<r><a>1</a></r>`, `<r><b/><a>1</a></r>`, true},
		{`<r><a>1</a></r>`, `<r><a>2</a></r>`, false},
		{`<r><a>1</a></r>`, `<r><a>1</a><a>1</a></r>`, false},
		{`<r><a/></r>`, `<r></r>`, false},
	} {
		then, now := make(facts), make(facts)
		must(t, errors.Join(then.addDocument(c.then), now.addDocument(c.now)))
		if lost := then.lostIn(now); (lost == "") != c.holds {
			t.Errorf("from %s to %s: lost %q", c.then, c.now, lost)
		}
	}
}
