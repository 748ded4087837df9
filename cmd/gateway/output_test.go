package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestJSONEscapesWhatATerminalWouldActOn(t *testing.T) {
	for text, want := range map[string]string{
		"\x1b[2J\x7f":              `"\u001b[2J\u007f"`,
		"\u0080\u0085\u009b2J":     `"\u0080\u0085\u009b2J"`,
		"\u202egpj\u202c":          `"\u202egpj\u202c"`,
		"\u2066\u2069\u200f\u061c": `"\u2066\u2069\u200f\u061c"`,
		"\U000e0041":               `"\udb40\udc41"`,
		"\\\u009b\n":               `"\\\u009b\n"`,
		"café 写真 🐈":                `"café 写真 🐈"`,
	} {
		var out strings.Builder
		must(t, writeJSON(&out, text))
		var decoded string
		must(t, json.Unmarshal([]byte(out.String()), &decoded))
		if out.String() != want+"\n" || decoded != text {
			t.Errorf("%+q is written as %+q, and read as %+q; want %s", text, out.String(), decoded, want)
		}
	}
}
