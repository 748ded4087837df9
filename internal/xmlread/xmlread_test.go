package xmlread

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
)

func utf16(t *testing.T, order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	t.Helper()
	encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func declaring(encoding string) string { return `<?xml version="1.0" encoding="` + encoding + `"?>` }

func TestSpellingsOfOneDocument(t *testing.T) {
	const plain = "<Object><Key> é </Key></Object>"
	for name, document := range map[string]string{
		"plain":                 plain,
		"UTF-8":                 declaring("utf-8") + plain,
		"UTF8":                  declaring("UTF8") + plain,
		"ASCII":                 declaring("US-ASCII") + "<Object><Key> &#233; </Key></Object>",
		"ASCII that is UTF-8":   declaring("US-ASCII") + plain,
		"UTF-16 that is UTF-8":  declaring("utf-16") + plain,
		"unknown encoding":      declaring("other") + plain,
		"Latin-1":               declaring("ISO-8859-1") + "<Object><Key> \xe9 </Key></Object>",
		"cp1252":                "<?xml version='1.0' encoding = 'cp1252' standalone='yes' ?><Object><Key> \xe9 </Key></Object>",
		"byte order mark":       byteOrderMark + declaring("ISO-8859-1") + plain,
		"UTF-16LE":              utf16(t, unicode.LittleEndian, unicode.UseBOM, declaring("UTF-16")+plain),
		"UTF-16BE without mark": utf16(t, unicode.BigEndian, unicode.IgnoreBOM, plain),
		"version 1.1":           `<?xml version="1.1"?>` + plain,
		"indented declaration":  "\r\n  " + declaring("US-ASCII") + "\r\n" + plain + "\r\n",
		"comments":              "<!-- a -->" + "<Object><Key> <!-- b --><![CDATA[é]]> </Key></Object><!-- c -->",
		"document type":         "<!DOCTYPE Object>" + plain,
		"prefixes":              `<s3:Object xmlns:s3="urn:any"><s3:Key> é </s3:Key></s3:Object>`,
	} {
		var decoded struct{ Key string }
		err := Decode([]byte(document), &decoded)
		if err != nil || decoded.Key != " é " {
			t.Errorf("%s: decoded %q (%v)", name, decoded.Key, err)
		}
		root, err := Parse([]byte(document))
		if err != nil || root.Name != "Object" || root.Children[0].Text != " é " {
			t.Errorf("%s: parsed %+v (%v)", name, root, err)
		}
	}
}

func TestTreeHasLines(t *testing.T) {
	got, err := ParseText(byteOrderMark + "<?xml version=\"1.0\"\n encoding=\"ISO-8859-1\"?>\n<A>\n  <B>é</B>\n  <C/>\n</A>\n")
	if err != nil {
		t.Fatal(err)
	}
	want := &Element{Name: "A", Line: 3, Children: []*Element{{Name: "B", Line: 4, Text: "é"}, {Name: "C", Line: 5}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for document, line := range map[string]int{
		"":                        1,
		"<A>\n<B>\n</A>":          3,
		"<A>\n<B>":                2,
		"<A/>\n<A/>":              2,
		"<A>\n\n<B>\xe9</B></A>":  3,
		"<A>\n<B>a & b</B>\n</A>": 2,
		"<!DOCTYPE A [<!ENTITY e \"text\">]>\n<A><B>&e;</B></A>": 2,
	} {
		_, parseErr := Parse([]byte(document))
		for _, err := range []error{parseErr, Decode([]byte(document), new(struct{ B string }))} {
			if fault, ok := errors.AsType[*Error](err); !ok || fault.Line != line {
				t.Errorf("%q: got %v, want an error in line %d", document, err, line)
			}
		}
	}
	err := Decode([]byte("<A>\n<B>many</B>\n</A>"), new(struct{ B int }))
	if fault, ok := errors.AsType[*Error](err); !ok || fault.Line != 2 {
		t.Errorf("a word for a number: got %v", err)
	}
}

func TestDepthIsBounded(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }
	if _, err := ParseText(nested(maxDepth)); err != nil {
		t.Error(err)
	}
	if _, err := ParseText(nested(maxDepth + 1)); err == nil {
		t.Error("a deeper document was read")
	}
}

func TestOnlyParseRefusesTextOutsideTheRoot(t *testing.T) {
	document := []byte("<A/>\nmore")
	_, err := Parse(document)
	if fault, ok := errors.AsType[*Error](err); !ok || fault.Line != 2 {
		t.Errorf("Parse returned %v", err)
	}
	if err := Decode(document, new(struct{})); err != nil {
		t.Errorf("Decode returned %v", err)
	}
}
