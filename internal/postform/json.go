package postform

import (
	"bytes"
	"encoding/json"
	"errors"
)

// scalar is a JSON string or the text of a number. Signers write sizes and
// status codes either way.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	switch first := data[0]; {
	case first == '"':
		return json.Unmarshal(data, (*string)(s))
	case first == '-', '0' <= first && first <= '9':
		*s = scalar(data)
		return nil
	default:
		return errors.New("neither a string nor a number")
	}
}

// standardJSON rewrites what S3 documents for policies and JSON forbids: the
// escapes \$ and \v, and a comma before a closing bracket.
func standardJSON(text []byte) []byte {
	out := make([]byte, 0, len(text))
	quoted := false
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case quoted && b == '\\' && i+1 < len(text):
			i++
			out = appendEscape(out, text[i])
		case !quoted && b == ',' && closes(text[i+1:]):
		default:
			quoted = quoted != (b == '"')
			out = append(out, b)
		}
	}
	return out
}

func appendEscape(out []byte, escaped byte) []byte {
	switch escaped {
	case '$':
		return append(out, '$')
	case 'v':
		return append(out, `\u000b`...)
	default:
		return append(out, '\\', escaped)
	}
}

func closes(rest []byte) bool {
	rest = bytes.TrimLeft(rest, " \t\r\n")
	return len(rest) > 0 && (rest[0] == ']' || rest[0] == '}')
}
