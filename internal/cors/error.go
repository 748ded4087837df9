package cors

import (
	"fmt"
	"strings"
)

// Error is the refusal of a configuration. S3 sends each with status 400.
type Error struct {
	// Code is MalformedXML, InvalidRequest or MaxMessageLengthExceeded.
	Code    string
	Message string
}

func (e *Error) Error() string { return e.Code + ": " + e.Message }

// malformed refuses a document that does not follow the schema.
func malformed(line int, format string, args ...any) error {
	return &Error{Code: "MalformedXML", Message: atLine(line, fmt.Sprintf(format, args...))}
}

// invalid refuses a document that follows the schema but holds a bad value.
func invalid(line int, format string, args ...any) error {
	return &Error{Code: "InvalidRequest", Message: atLine(line, fmt.Sprintf(format, args...))}
}

func atLine(line int, sentence string) string {
	return fmt.Sprintf("%s (line %d).", strings.TrimSuffix(sentence, "."), line)
}
