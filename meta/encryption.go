package meta

import (
	"errors"

	"s3gateway/internal/layout"
)

// Encryption is the encryption that a client asked for. The numbers are stored.
type Encryption uint8

// The kinds of encryption. With NoEncryption, the operator decides.
const (
	NoEncryption Encryption = iota
	// ServerKey is SSE-S3.
	ServerKey
	// CustomerKey is SSE-C, inside the same encryption as ServerKey.
	CustomerKey
)

// Salt makes a key that derives from a customer's key unique.
type Salt [16]byte

// Secrecy is how a version or upload is encrypted.
type Secrecy struct {
	Encryption Encryption
	// Proof, made with Salt, tells the customer's key from any other.
	Salt  Salt
	Proof [16]byte
}

func (s *Secrecy) fields(c *codec) {
	if number(c, &s.Encryption); s.Encryption == CustomerKey {
		c.fixed(s.Salt[:])
		c.fixed(s.Proof[:])
	} else if s.Encryption > CustomerKey {
		c.fail("unknown encryption")
	}
}

// Promise is the encryption that a blob's versions were promised. No swap may
// give the blob a layout that breaks it.
type Promise struct {
	Encryption Encryption
	// Runs divides the content of a CustomerKey blob by the keys that it is under.
	Runs []Run
}

// Run is content that was encrypted in one go: a PUT, or a part.
type Run struct {
	Size int64
	Salt Salt
}

func (p *Promise) fields(c *codec) {
	number(c, &p.Encryption)
	list(c, &p.Runs, func(r *Run, c *codec) {
		number(c, &r.Size)
		c.fixed(r.Salt[:])
	})
}

// Allows reports whether a format keeps the promise.
func (p Promise) Allows(format layout.Format) bool {
	return p.Encryption == NoEncryption || format.Encrypts()
}

func (p Promise) check(l layout.Layout) error {
	for i := range l.Segments {
		if !p.Allows(l.Segments[i].Format) {
			return errors.New("refusing to store content unencrypted that a client asked to have encrypted")
		}
	}
	return nil
}
