package retention

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// jsonReader reads standard JSON, and keeps count of lines.
type jsonReader struct {
	*json.Decoder
	text          string
	line, counted int
}

func readJSON(text string) (*node, error) {
	text = standardJSON(text)
	r := &jsonReader{Decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1}
	// The tokens' own errors have no reliable place.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		at := max(0, int(syntax.Offset)-1)
		if strings.HasPrefix(text[at:], "“") || strings.HasPrefix(text[at:], "”") {
			return nil, malformed(r.lineAt(at), `JSON needs straight quotes ("), and these are typographic ones`)
		}
		return nil, malformed(r.lineAt(at), "%v", syntax)
	}
	r.UseNumber()
	return r.value("", 0)
}

func (r *jsonReader) lineAt(offset int) int {
	r.line, r.counted = r.line+strings.Count(r.text[r.counted:offset], "\n"), offset
	return r.line
}

func (r *jsonReader) value(name string, depth int) (*node, error) {
	token, err := r.Token()
	if err != nil {
		return nil, err
	}
	n := &node{name: name, line: r.lineAt(int(r.InputOffset()))}
	switch token {
	case nil:
		n.shape = nullShape
		return n, nil
	case json.Delim('['):
		n.shape = listShape
	case json.Delim('{'):
		n.shape = objectShape
	default:
		n.shape, n.text = scalarShape, fmt.Sprint(token)
		return n, nil
	}
	if depth > maxDepth {
		return nil, malformed(n.line, "it is nested too deeply")
	}
	for r.More() {
		childName := ""
		if n.shape == objectShape {
			key, err := r.Token()
			if err != nil {
				return nil, err
			}
			childName = fmt.Sprint(key)
		}
		child, err := r.value(childName, depth+1)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	_, err = r.Token() // the closing bracket
	return n, err
}

// pythonWord finds what Python prints in place of JSON's literals and of a date at midnight
// UTC. Where that is the machine's zone, boto3 calls it tzlocal.
var pythonWord = regexp.MustCompile(`^(?:True|False|None|(?:datetime\.)?datetime\((\d{4}), ?(\d\d?), ?(\d\d?)(?:, ?0)*(?:,\s*tzinfo=(?:tz(?:utc|local)\(\)|(?:datetime\.)?timezone\.utc))?\))`)

// standardJSON removes comments and trailing commas, and respells what Python prints for
// boto3's replies. Lines keep their numbers, and what it does not know is left for the decoder to refuse.
func standardJSON(text string) string {
	var out strings.Builder
	// afterValue tells a trailing comma from one that follows nothing.
	afterValue := false
	for at := 0; at < len(text); {
		end, c := at+1, text[at]
		respelt := text[at:end]
		if blank := skipBlank(text, at); blank > at {
			out.WriteString(" " + strings.Repeat("\n", strings.Count(text[at:blank], "\n")))
			at = blank
			continue
		}
		switch c {
		case '"', '\'':
			respelt, end = standardString(text, at)
		case ',':
			next := skipBlank(text, end)
			if afterValue && next < len(text) && (text[next] == '}' || text[next] == ']') {
				respelt = ""
			}
		case 'T', 'F', 'N', 'd':
			if match := pythonWord.FindStringSubmatch(text[at:]); match != nil {
				respelt, end = standardWord(match), at+len(match[0])
			}
		}
		out.WriteString(respelt)
		afterValue = !strings.ContainsRune("{[,:", rune(c))
		at = end
	}
	return out.String()
}

func standardWord(match []string) string {
	switch word := match[0]; word {
	case "None":
		return "null"
	case "True", "False":
		return strings.ToLower(word)
	default:
		return fmt.Sprintf(`"%s-%02s-%02s"`, match[1], match[2], match[3]) + strings.Repeat("\n", strings.Count(word, "\n"))
	}
}

// standardString returns the string that begins at start as JSON writes it, and where it ends.
func standardString(text string, start int) (respelt string, end int) {
	out := []byte{'"'}
	for at := start + 1; at < len(text); at++ {
		switch rest := text[at:]; {
		case rest[0] == text[start]:
			return string(append(out, '"')), at + 1
		case rest[0] == '"':
			out = append(out, `\"`...)
		case strings.HasPrefix(rest, `\'`):
			out = append(out, '\'')
			at++
		case rest[0] == '\\' && len(rest) > 1:
			out = append(out, rest[:2]...)
			at++
		default:
			out = append(out, rest[0])
		}
	}
	return string(out), len(text)
}

// skipBlank returns where the white space and comments that begin at a place end.
func skipBlank(text string, at int) int {
	for {
		rest := strings.TrimLeft(text[at:], " \t\n\u00a0")
		at = len(text) - len(rest)
		switch {
		case strings.HasPrefix(rest, "//"), strings.HasPrefix(rest, "#"):
			comment, _, _ := strings.Cut(rest, "\n")
			at += len(comment)
		case strings.HasPrefix(rest, "/*"):
			comment, _, closed := strings.Cut(rest[2:], "*/")
			if !closed {
				// The brackets that it swallows are then missed.
				return len(text)
			}
			at += len(comment) + len("/**/")
		default:
			return at
		}
	}
}
