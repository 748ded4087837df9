package cors

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const sample = `<?xml version="1.0" encoding="US-ASCII"?>
<CORSConfiguration>
  <CORSRule>
    <AllowedOrigin>https://example.com</AllowedOrigin>
    <AllowedMethod>GET</AllowedMethod>
    <MaxAgeSeconds>60</MaxAgeSeconds>
  </CORSRule>
</CORSConfiguration>
`

func TestErrorsNameTheLine(t *testing.T) {
	for _, test := range []struct {
		old, new string
		line     int
	}{
		{"https://example.com", "*.*", 4},
		{"GET", "PATCH", 5},
		{"60", "soon", 6},
		{"</AllowedMethod>", "</AllowedMethods>", 5},
		{"MaxAgeSeconds", "MaxAge", 6},
		{"<AllowedMethod>GET</AllowedMethod>", "", 3},
		{"CORSRule", "Rule", 3},
		{sample, `{"CORSRules": []}`, 1},
	} {
		_, err := Parse([]byte(strings.ReplaceAll(sample, test.old, test.new)))
		if want := fmt.Sprintf("(line %d).", test.line); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("with %s: got %v, want %s", test.new, err, want)
		}
	}
}

func TestOtherSpellingsOfADocument(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"as it is":        sample,
		"UTF-16":          wide,
		"another root":    strings.ReplaceAll(sample, "CORSConfiguration", "PutBucketCorsRequest"),
		"a document type": strings.Replace(sample, "?>", "?><!DOCTYPE CORSConfiguration>", 1),
	} {
		if rule := mustParse(t, text).Rules[0]; fmt.Sprint(rule.AllowedOrigins, rule.AllowedMethods) != "[https://example.com] [GET]" {
			t.Errorf("%s: got %+v", name, rule)
		}
	}
}
