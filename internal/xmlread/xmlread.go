// Package xmlread reads the XML that S3 clients send and that people save.
//
// It takes a byte order mark, UTF-16, any declaration, comments, and namespaces or none. It
// skips a document type and never expands its entities. A document has exactly one root.
package xmlread

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
)

// Error is a fault in a document. Every error of this package is one.
type Error struct {
	// Line counts from 1.
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// Decode fills target from a document, by the rules of [xml.Unmarshal]. Like that, it skips
// text outside the root element.
func Decode[T any](document []byte, target *T) error {
	return DecodeWith(document, target, Options{})
}

// Options are the ways in which DecodeWith can differ from Decode.
type Options struct {
	// RefuseAttributes is for a document that would mean more if a part of it were dropped.
	// Namespace declarations and the attributes of xsi and xml still pass.
	RefuseAttributes bool
	// AllowForbidden reads the characters that are [Forbidden], whether raw or as references.
	AllowForbidden bool
}

// DecodeWith is Decode with options.
func DecodeWith[T any](document []byte, target *T, opts Options) error {
	text, err := toUTF8(document)
	if err != nil {
		return err
	}
	if opts.AllowForbidden {
		text = escapeForbidden(text)
	}
	return readRoot(text, skipStrayText, func(decoder *xml.Decoder, root xml.StartElement) error {
		if opts == (Options{}) {
			return decoder.DecodeElement(target, &root)
		}
		return xml.NewTokenDecoder(&tokenFilter{opts: opts, decoder: decoder, pending: root}).Decode(target)
	})
}

// tokenFilter applies Options to a decoder's tokens.
type tokenFilter struct {
	opts    Options
	decoder *xml.Decoder
	// pending is the root's opening tag, which the decoder has already read.
	pending xml.Token
}

// Token implements xml.TokenReader.
func (f *tokenFilter) Token() (token xml.Token, err error) {
	token, f.pending = f.pending, nil
	if token == nil {
		token, err = f.decoder.Token()
		if err != nil {
			return nil, err
		}
	}
	if start, ok := token.(xml.StartElement); ok && f.opts.RefuseAttributes {
		if err := checkAttributes(start); err != nil {
			return nil, err
		}
	}
	if text, ok := token.(xml.CharData); ok && f.opts.AllowForbidden {
		return xml.CharData(unescapeForbidden(text)), nil
	}
	return token, nil
}

// strayTextRule says what becomes of text before or after the root element.
type strayTextRule bool

const (
	skipStrayText   strayTextRule = false
	refuseStrayText strayTextRule = true
)

// readRoot calls read to consume the root element of a document in UTF-8.
func readRoot(text []byte, stray strayTextRule, read func(*xml.Decoder, xml.StartElement) error) error {
	decoder := xml.NewDecoder(bytes.NewReader(withoutDeclaration(text)))
	found := false
	for {
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && found:
			return nil
		case errors.Is(err, io.EOF):
			return errorAt(decoder, errors.New("the document is empty"))
		case err != nil:
			return errorAt(decoder, err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if found {
				return errorAt(decoder, errors.New("the document goes on after its root element"))
			}
			found = true
			if err := read(decoder, token); err != nil {
				return errorAt(decoder, err)
			}
		case xml.CharData:
			if stray == refuseStrayText && len(bytes.TrimSpace(token)) > 0 {
				return errorAt(decoder, errors.New("there is text outside the root element"))
			}
		}
	}
}

// errorAt gives err the line that the decoder has reached.
func errorAt(decoder *xml.Decoder, err error) *Error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return &Error{Line: syntax.Line, Message: syntax.Msg}
	}
	line, _ := decoder.InputPos()
	return &Error{Line: line, Message: err.Error()}
}
