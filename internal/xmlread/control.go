package xmlread

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// An object's key may hold characters that XML 1.0 forbids, and that encoding/xml refuses even
// as references. They pass through the decoder in an escaped form.

// escapeMark begins an escape. Where a document has the mark itself, that is escaped too.
const escapeMark = '\uFDD0'

var (
	toEscapePattern = regexp.MustCompile(`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FDD0}\x{FFFE}\x{FFFF}]|&#(?:x[[:xdigit:]]+|\d+);`)
	escapePattern   = regexp.MustCompile(`\x{FDD0}(?:&amp;|&?#(?:x[[:xdigit:]]+|\d+);)`)
)

// Forbidden reports whether XML 1.0 has no way to write a character.
func Forbidden(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

func escapeForbidden(text []byte) []byte {
	if !bytes.Contains(text, []byte("&#")) && !bytes.ContainsFunc(text, needsEscape) {
		return text
	}
	return toEscapePattern.ReplaceAllFunc(text, func(match []byte) []byte {
		if match[0] != '&' {
			r, _ := utf8.DecodeRune(match)
			return fmt.Appendf(nil, "%c#%d;", escapeMark, r)
		}
		if !needsEscape(referredTo(match)) {
			return match
		}
		// In CDATA a reference is mere text. There, and only there, the decoder leaves this &amp; as it is.
		return fmt.Appendf(nil, "%c&amp;%s", escapeMark, match[1:])
	})
}

func needsEscape(r rune) bool { return Forbidden(r) || r == escapeMark }

// unescapeForbidden undoes escapeForbidden in text that the decoder has read.
func unescapeForbidden(text []byte) []byte {
	if !bytes.ContainsRune(text, escapeMark) {
		return text
	}
	return escapePattern.ReplaceAllFunc(text, func(match []byte) []byte {
		if bytes.HasSuffix(match, []byte("&amp;")) {
			return []byte("&")
		}
		return utf8.AppendRune(nil, referredTo(match))
	})
}

// referredTo returns the character of text that ends in a reference, such as #x1F; or #31;.
func referredTo(reference []byte) rune {
	_, digits, _ := strings.Cut(strings.TrimSuffix(string(reference), ";"), "#")
	base := 10
	if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
		digits, base = hex, 16
	}
	code, err := strconv.ParseInt(digits, base, 32)
	if err != nil {
		return utf8.RuneError
	}
	return rune(code)
}
