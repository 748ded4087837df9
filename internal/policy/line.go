package policy

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// lineError is a fault at a line of the policy, which counts from 1.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("%v (line %d)", e.err, e.line) }
func (e *lineError) Unwrap() error { return e.err }

func (n node) errorf(format string, args ...any) error {
	return &lineError{n.line, fmt.Errorf(format, args...)}
}

// locate puts an error at the node's line, unless it has a nearer one.
func (n node) locate(err error) error {
	if _, located := errors.AsType[*lineError](err); located || err == nil {
		return err
	}
	return &lineError{n.line, err}
}

// lineCounter gives the lines of offsets in a document, which must not go backwards.
type lineCounter struct {
	document         []byte
	offset, newlines int
}

func (c *lineCounter) lineAt(offset int) int {
	for ; c.offset < offset; c.offset++ {
		rest := c.document[c.offset:]
		if rest[0] == '\n' || rest[0] == '\r' && !bytes.HasPrefix(rest, []byte("\r\n")) {
			c.newlines++
		}
	}
	return c.newlines + 1
}

func errorAtOffset(document []byte, offset int, err error) error {
	return &lineError{(&lineCounter{document: document}).lineAt(offset), err}
}

// checkEncoding refuses what is not UTF-8, since the policy is served back as it was given.
func checkEncoding(document []byte) error {
	if bytes.IndexByte(document[:min(4, len(document))], 0) >= 0 {
		return errors.New("the policy is not valid UTF-8: it looks like UTF-16 or UTF-32, so save it again as UTF-8")
	}
	for offset := 0; offset < len(document); {
		r, size := utf8.DecodeRune(document[offset:])
		if r == utf8.RuneError && size == 1 {
			return errorAtOffset(document, offset, errors.New("the policy is not valid UTF-8: save it again as UTF-8"))
		}
		offset += size
	}
	return nil
}

// explainSyntax gives an error of encoding/json its line, and names the usual slips.
func explainSyntax(document []byte, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok || syntax.Offset == 0 {
		return err
	}
	offset := int(syntax.Offset) - 1
	before := bytes.TrimRight(document[:offset], " \t\r\n")
	r, size := utf8.DecodeRune(document[offset:])
	switch {
	case r == '/' || r == '#':
		err = fmt.Errorf("%w; a policy cannot have comments", err)
	case (r == '}' || r == ']') && bytes.HasSuffix(before, []byte(",")):
		offset = len(before) - 1
		err = fmt.Errorf("there is a comma before the closing %c", r)
	case size > 1:
		// The standard message shows only the first byte. Web pages add such spaces and quotes.
		err = fmt.Errorf("the character %#U is not a plain space or quote", r)
	}
	return errorAtOffset(document, offset, err)
}
