// Package textfile reads text files as people's editors save them.
package textfile

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Decode returns a file's text in UTF-8 with Unix line ends. It honours a byte
// order mark, and knows UTF-16 without one by a first character that is ASCII.
// Anything else is passed through, for the caller to refuse if it is not UTF-8.
func Decode(content []byte) (string, error) {
	decoder := unicode.BOMOverride(transform.Nop)
	switch {
	case bytes.HasPrefix(content, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(content, []byte("\x00\x00\xfe\xff")):
		decoder = utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM).NewDecoder()
	case len(content) >= 2 && content[0] != 0 && content[1] == 0:
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(content) >= 2 && content[0] == 0 && content[1] != 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(decoder, content)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), err
}
