package policy

import (
	"strings"
	"unicode/utf8"
)

// pattern is text with wildcards and variables. It is held in parts so that a
// "*" in a variable's value, which a requester may choose, is never a wildcard.
type pattern []part

type partKind uint8

const (
	literal partKind = iota
	anyOne           // ?
	anyRun           // *
	variable
)

type part struct {
	kind       partKind
	hasDefault bool
	text       string // a literal's text, or a variable's default
	key        Key    // a variable's key
}

// syntax says which characters are special in a pattern.
type syntax struct {
	wildcards, variables bool
}

type letterCase uint8

const (
	exactCase letterCase = iota
	anyCase
)

func parsePattern(text string, syn syntax) (pattern, error) {
	var p pattern
	for text != "" {
		n := syn.literalLength(text)
		switch {
		case n > 0:
			p, text = append(p, part{kind: literal, text: text[:n]}), text[n:]
		case text[0] == '*':
			p, text = append(p, part{kind: anyRun}), strings.TrimLeft(text, "*")
		case text[0] == '?':
			p, text = append(p, part{kind: anyOne}), text[1:]
		default:
			v, rest, err := cutVariable(text)
			if err != nil {
				return nil, err
			}
			p, text = append(p, v), rest
		}
	}
	return p, nil
}

// literalLength counts the bytes before the first special character.
func (syn syntax) literalLength(text string) int {
	for i := range len(text) {
		if syn.wildcards && (text[i] == '*' || text[i] == '?') || syn.variables && strings.HasPrefix(text[i:], "${") {
			return i
		}
	}
	return len(text)
}

func (p pattern) has(kind partKind) bool {
	for i := range p {
		if p[i].kind == kind {
			return true
		}
	}
	return false
}

// match reports whether all of s matches. A pattern with a variable that has
// no value matches nothing.
func (p pattern) match(s string, letters letterCase, ctx Context) bool {
	if !p.has(variable) {
		return p.matchResolved(s, letters)
	}
	var buffer [8]part
	resolved, ok := p.resolve(buffer[:0], ctx)
	return ok && resolved.matchResolved(s, letters)
}

// matchResolved backtracks only to the latest "*": whatever an earlier one
// could absorb, that one can too. The cost is at most pattern times subject.
func (p pattern) matchResolved(s string, letters letterCase) bool {
	afterRun, unabsorbed := -1, ""
	for i := 0; i < len(p) || s != ""; {
		if i < len(p) {
			if p[i].kind == anyRun {
				if i++; i == len(p) {
					return true
				}
				afterRun, unabsorbed = i, s
				continue
			}
			if rest, ok := p[i].cutFrom(s, letters); ok {
				i, s = i+1, rest
				continue
			}
		}
		if afterRun < 0 || unabsorbed == "" {
			return false
		}
		unabsorbed = skipRune(unabsorbed)
		i, s = afterRun, unabsorbed
	}
	return true
}

// cutFrom removes what a literal or a "?" matches from the front of s.
func (p *part) cutFrom(s string, letters letterCase) (rest string, ok bool) {
	if p.kind == anyOne {
		return skipRune(s), s != ""
	}
	if rest, ok = strings.CutPrefix(s, p.text); ok || letters == exactCase {
		return rest, ok
	}
	// The two cases of a letter may differ in bytes, so count in runes.
	for range utf8.RuneCountInString(p.text) {
		rest = skipRune(rest)
	}
	return rest, strings.EqualFold(s[:len(s)-len(rest)], p.text)
}

func skipRune(s string) string {
	_, size := utf8.DecodeRuneInString(s)
	return s[size:]
}
