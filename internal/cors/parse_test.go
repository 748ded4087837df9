package cors

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const (
	minimal = `<AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod>`

	fullXML = `<CORSConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><CORSRule><ID>a&amp;b</ID>` +
		`<AllowedOrigin>https://*.example.com</AllowedOrigin><AllowedOrigin></AllowedOrigin>` +
		`<AllowedMethod>PUT</AllowedMethod><AllowedMethod>POST</AllowedMethod><MaxAgeSeconds>0</MaxAgeSeconds>` +
		`<ExposeHeader>ETag</ExposeHeader><AllowedHeader>X-Amz-*</AllowedHeader></CORSRule>` +
		`<CORSRule>` + minimal + `</CORSRule></CORSConfiguration>`
	fullJSON = `{"rules":[{"id":"a\u0026b","allowed_origins":["https://*.example.com",""],` +
		`"allowed_methods":["PUT","POST"],"max_age_seconds":0,"expose_headers":["ETag"],` +
		`"allowed_headers":["X-Amz-*"]},{"allowed_origins":["*"],"allowed_methods":["GET"]}]}`
)

func document(rules ...string) string {
	return "<CORSConfiguration><CORSRule>" + strings.Join(rules, "</CORSRule><CORSRule>") + "</CORSRule></CORSConfiguration>"
}

func manyRules(n int) string {
	return "<CORSConfiguration>" + strings.Repeat("<CORSRule>"+minimal+"</CORSRule>", n) + "</CORSConfiguration>"
}

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	config, err := Parse([]byte(text))
	if err != nil {
		t.Fatalf("Parse(%s): %v", text, err)
	}
	return config
}

func TestStoredAndServedForms(t *testing.T) {
	if stored, err := json.Marshal(mustParse(t, fullXML)); err != nil || string(stored) != fullJSON {
		t.Errorf("stored as %s, %v; want %s", stored, err, fullJSON)
	}
	var loaded Config
	if err := json.Unmarshal([]byte(fullJSON), &loaded); err != nil {
		t.Fatal(err)
	}
	if served, err := xml.Marshal(&loaded); err != nil || string(served) != fullXML {
		t.Errorf("served as %s, %v; want %s", served, err, fullXML)
	}
}

func TestParseAccepts(t *testing.T) {
	plain := Rule{AllowedOrigins: []string{"*"}, AllowedMethods: []string{"GET"}}
	named := plain
	named.ID = strings.Repeat("é", maxIDLength)
	for name, test := range map[string]struct {
		text  string
		rules int
		last  Rule
	}{
		"prolog":     {"\uFEFF" + xml.Header + "<!-- c -->" + document(minimal) + "\n", 1, plain},
		"layout":     {document("\n <AllowedMethod>\n GET\n</AllowedMethod><AllowedOrigin><![CDATA[*]]></AllowedOrigin>"), 1, plain},
		"longest ID": {document(minimal + "<ID>" + named.ID + "</ID>"), 1, named},
		"most rules": {manyRules(maxRules), maxRules, plain},
		"largest":    {document(minimal) + strings.Repeat(" ", maxSize-len(document(minimal))), 1, plain},
	} {
		rules := mustParse(t, test.text).Rules
		if diff := cmp.Diff(test.last, rules[len(rules)-1]); diff != "" || len(rules) != test.rules {
			t.Errorf("%s: %d rules, want %d; last rule: %s", name, len(rules), test.rules, diff)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	const badXML, badValue = "MalformedXML", "InvalidRequest"
	for _, test := range []struct{ text, code, message string }{
		{"", badXML, "single CORSConfiguration"},
		{"<Other/>", badXML, "single CORSConfiguration"},
		{document(minimal) + document(minimal), badXML, "single CORSConfiguration"},
		{document(minimal) + "x", badXML, "single CORSConfiguration"},
		{"<CORSConfiguration><CORSRule>", badXML, "not well-formed"},
		{document(minimal) + "</a>", badXML, "not well-formed"},
		{`<!DOCTYPE a [<!ENTITY e "x">]>` + document(minimal+"<ID>&e;</ID>"), badXML, "entity"},
		{manyRules(0), badXML, "one or more CORSRule"},
		{"<CORSConfiguration>x<CORSRule/></CORSConfiguration>", badXML, "no text"},
		{"<CORSConfiguration><Rule/></CORSConfiguration>", badXML, "element Rule"},
		{document(minimal + "x"), badXML, "cannot hold text"},
		{document(minimal + "<AllowedOrigins>a</AllowedOrigins>"), badXML, "element AllowedOrigins"},
		{document(minimal + "<ID><b/></ID>"), badXML, "ID cannot hold the element b"},
		{document(minimal + "<ID/><ID>a</ID>"), badXML, "only one ID"},
		{document(minimal + strings.Repeat("<MaxAgeSeconds>1</MaxAgeSeconds>", 2)), badXML, "only one MaxAgeSeconds"},
		{document("<AllowedMethod>GET</AllowedMethod>"), badXML, "needs an AllowedOrigin"},
		{document(minimal, "<AllowedOrigin>*</AllowedOrigin>"), badXML, "and an AllowedMethod"},
		{document(minimal + "<MaxAgeSeconds>soon</MaxAgeSeconds>"), badXML, `"soon"`},
		{document(minimal + "<MaxAgeSeconds>-1</MaxAgeSeconds>"), badXML, `"-1"`},
		{document(minimal + "<MaxAgeSeconds>2147483648</MaxAgeSeconds>"), badXML, `"2147483648"`},
		{document(minimal + "<AllowedMethod>OPTIONS</AllowedMethod>"), badValue, `"OPTIONS"`},
		{document(minimal + "<AllowedMethod>get</AllowedMethod>"), badValue, `"get"`},
		{document(minimal + "<AllowedOrigin>*.a.*</AllowedOrigin>"), badValue, `AllowedOrigin "*.a.*"`},
		{document(minimal + "<AllowedHeader>**</AllowedHeader>"), badValue, `AllowedHeader "**"`},
		{document(minimal + "<ExposeHeader>x-*</ExposeHeader>"), badValue, `ExposeHeader "x-*"`},
		{document(minimal + "<ExposeHeader>a&#10;b</ExposeHeader>"), badValue, "control character"},
		{document(minimal + "<ID>" + strings.Repeat("a", maxIDLength+1) + "</ID>"), badValue, "255 characters"},
		{manyRules(maxRules + 1), badValue, "100 rules"},
		{document(minimal) + strings.Repeat(" ", maxSize), "MaxMessageLengthExceeded", "64 KiB"},
	} {
		config, err := Parse([]byte(test.text))
		refusal, ok := errors.AsType[*Error](err)
		if config != nil || !ok || refusal.Code != test.code || !strings.Contains(refusal.Message, test.message) {
			t.Errorf("Parse(%.200s) = %v, %v; want %s with %q", test.text, config, err, test.code, test.message)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(fullXML))
	f.Add([]byte(document(minimal + "<Other/>")))
	f.Fuzz(func(t *testing.T, text []byte) {
		config, err := Parse(text)
		if err != nil {
			if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Code == "" || refusal.Message == "" {
				t.Fatalf("refused with %#v", err)
			}
			return
		}
		stored, err := json.Marshal(config)
		if err != nil {
			t.Fatal(err)
		}
		var loaded Config
		if err := json.Unmarshal(stored, &loaded); err != nil {
			t.Fatal(err)
		}
		served, err := xml.Marshal(loaded)
		if err != nil {
			t.Fatal(err)
		}
		// Escaping can push a document that was within the limit over it.
		if len(served) > maxSize {
			return
		}
		if diff := cmp.Diff(config, mustParse(t, string(served))); diff != "" {
			t.Fatalf("storing and serving changed the configuration: %s", diff)
		}
	})
}
