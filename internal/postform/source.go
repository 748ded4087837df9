package postform

import (
	"errors"
	"io"
)

const unlimited = -1

// source is the request's body. It bounds what is read outside the file, and
// keeps the body's own error, which mime/multipart may wrap or overlook.
type source struct {
	body      io.Reader
	allowance int // bytes, or unlimited
	err       error
}

func (s *source) Read(p []byte) (int, error) {
	if s.err == nil && s.allowance == 0 {
		s.err = errFieldsTooLong()
	}
	if s.err != nil {
		return 0, s.err
	}
	if s.allowance != unlimited {
		// Reading ahead is cut short, not refused: it may reach into the file.
		p = p[:min(len(p), s.allowance)]
	}
	var n int
	n, s.err = s.body.Read(p)
	if s.allowance != unlimited {
		s.allowance -= n
	}
	return n, s.err
}

// failure returns what went wrong with the body, if anything did.
func (s *source) failure() error {
	switch {
	case ended(s.err):
		return nil
	case errors.Is(s.err, io.EOF), errors.Is(s.err, io.ErrUnexpectedEOF):
		// Passed on, either could be taken for the end of the file.
		return badRequest(codeIncompleteBody, "The request body ended before it was complete.")
	default:
		return s.err
	}
}

// explain names the cause of an error from mime/multipart.
func (s *source) explain() error {
	if err := s.failure(); err != nil {
		return err
	}
	return errMalformed()
}

// ended reports a proper end. mime/multipart wraps io.EOF for a premature one.
func ended(err error) bool {
	return err == io.EOF //nolint:errorlint // A wrapped io.EOF must not match.
}
