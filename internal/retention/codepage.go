package retention

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// File is a rule file that has been read and validated.
type File struct {
	Rules *Rules
	// Content is the file in a form that ParseFile takes.
	Content []byte
	// Note is for the user to see, if the code page had to be guessed.
	Note string
}

// CodePage is a legacy encoding. Its zero value is none. It is a flag value.
type CodePage struct {
	name     string
	encoding encoding.Encoding
}

// Set implements pflag.Value.
func (c *CodePage) Set(name string) error {
	found, err := htmlindex.Get(name)
	if err != nil {
		// The web's list lacks those of DOS, such as cp850.
		found, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || found == nil {
		return fmt.Errorf("%q is not a code page such as windows-1250, cp850 or shift_jis", name)
	}
	*c = CodePage{name, found}
	return nil
}

// Type implements pflag.Value.
func (*CodePage) Type() string { return "NAME" }

func (c *CodePage) String() string { return c.name }

// ReadFile is ParseFile for a file that may be in a legacy code page. That applies only to a
// file that is not Unicode. If none is given, a file that looks Western European is read as
// Windows-1252 with a Note, and any other is refused, since its prefixes would come out as others.
func ReadFile(content []byte, codePage CodePage) (File, error) {
	_, notUnicode := decodeText(content)
	if notUnicode != nil && codePage.encoding != nil {
		return readInCodePage(content, codePage)
	}
	rules, err := ParseFile(content)
	declares := bytes.HasPrefix(bytes.TrimSpace(content), []byte("<?xml"))
	if err == nil || notUnicode == nil || declares && !strings.Contains(err.Error(), "invalid UTF-8") {
		return File{Rules: rules, Content: content}, err
	}
	text, err := charmap.Windows1252.NewDecoder().Bytes(content)
	if err != nil {
		return File{}, notUnicode
	}
	file := File{Content: text}
	file.Rules, err = ParseFile(text)
	// Whatever the code page, it makes no difference to comments.
	if err == nil && isASCII(file.Rules) {
		return file, nil
	}
	const advice = "save it as UTF-8, or name its code page with --encoding, such as windows-1251 or shift_jis"
	if line := firstLineNotWestern(content); line > 0 {
		return File{}, malformed(line, "the text is not Unicode: %s", advice)
	}
	file.Note = fmt.Sprintf("the file is not Unicode, and was read as Windows-1252, which gives %s; if that is wrong, %s", firstAccented(text), advice)
	return file, err
}

func readInCodePage(content []byte, codePage CodePage) (File, error) {
	text, err := codePage.encoding.NewDecoder().Bytes(content)
	if err != nil {
		return File{}, malformed(1, "the text is not in %s: %v", codePage.name, err)
	}
	if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 {
		return File{}, malformed(1+bytes.Count(text[:at], []byte("\n")), "the text is not in %s", codePage.name)
	}
	rules, err := ParseFile(text)
	return File{Rules: rules, Content: text}, err
}

func beyondASCII(r rune) bool { return r > unicode.MaxASCII }

func isASCII(rules *Rules) bool {
	text, err := json.Marshal(rules)
	return err == nil && !bytes.ContainsFunc(text, beyondASCII)
}

// firstLineNotWestern returns a line that Windows-1252 is unlikely to be right for, or zero. In
// Western text accented letters stand alone or in pairs. Other scripts come out as long runs of
// them or as symbols, and so does UTF-8 in a file that mixes the two.
func firstLineNotWestern(content []byte) int {
	for i, line := range bytes.Split(content, []byte("\n")) {
		run := 0
		for at, b := range line {
			if b < utf8.RuneSelf {
				run = 0
				continue
			}
			run++
			r := charmap.Windows1252.DecodeByte(b)
			_, width := utf8.DecodeRune(line[at:])
			usual := r >= 'À' && unicode.IsLetter(r) && r != 'ƒ' && r != 'ˆ' || strings.ContainsRune("€£§°–—‘’“”«»…\u00a0", r)
			if !usual || run > 2 || width > 1 {
				return i + 1
			}
		}
	}
	return 0
}

// firstAccented quotes the first word that is not ASCII, with its line.
func firstAccented(text []byte) string {
	for i, line := range strings.Split(string(text), "\n") {
		words := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t\r\"'<>", r) })
		if at := slices.IndexFunc(words, func(word string) bool { return strings.ContainsFunc(word, beyondASCII) }); at >= 0 {
			return fmt.Sprintf("%q in line %d", words[at], i+1)
		}
	}
	return ""
}
