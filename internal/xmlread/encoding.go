package xmlread

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"s3gateway/internal/textfile"
)

const byteOrderMark = "\uFEFF"

var (
	declarationPattern = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)
	encodingPattern    = regexp.MustCompile(`encoding\s*=\s*["']([^"']*)`)
)

// toUTF8 goes by a byte order mark or the look of UTF-16, and else by the declaration. It
// guesses no code page, since a guess could name another key than the sender meant.
func toUTF8(document []byte) ([]byte, error) {
	if text, marked := bytes.CutPrefix(document, []byte(byteOrderMark)); marked {
		return text, nil
	}
	if isWide(document) {
		text, err := textfile.Decode(document)
		if err != nil {
			return nil, &Error{Line: 1, Message: err.Error()}
		}
		return []byte(text), nil
	}
	codePage, declared := declaredCodePage(document)
	if !declared {
		return document, nil
	}
	text, err := codePage.NewDecoder().Bytes(document)
	if err != nil {
		return nil, &Error{Line: 1, Message: err.Error()}
	}
	return text, nil
}

// isWide recognizes UTF-16 and UTF-32, in which the first character, being ASCII, has a zero byte.
func isWide(document []byte) bool { return slices.Contains(document[:min(4, len(document))], 0) }

// declaredCodePage reports false for a document that is to be read as UTF-8. That includes one
// that says ASCII, which is part of UTF-8, and one that says UTF-16 and is not, as .NET writes.
func declaredCodePage(document []byte) (encoding.Encoding, bool) {
	match := encodingPattern.FindSubmatch(declarationPattern.Find(document))
	if match == nil {
		return nil, false
	}
	name := strings.ToLower(string(match[1]))
	for _, unicode := range []string{"utf", "ucs", "unicode", "ascii"} {
		if strings.Contains(name, unicode) {
			return nil, false
		}
	}
	codePage, err := ianaindex.IANA.Encoding(name)
	if err != nil || codePage == nil {
		// The web's list has the unregistered names, such as cp1252.
		codePage, err = htmlindex.Get(name)
	}
	return codePage, err == nil
}

// withoutDeclaration drops what encoding/xml would refuse: any encoding but UTF-8, and any
// version but 1.0. The lines keep their numbers.
func withoutDeclaration(text []byte) []byte {
	declaration := declarationPattern.Find(text)
	lines := bytes.Count(declaration, []byte("\n"))
	if lines == 0 {
		return text[len(declaration):]
	}
	return slices.Concat(bytes.Repeat([]byte("\n"), lines), text[len(declaration):])
}
