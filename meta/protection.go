package meta

import (
	"errors"
	"time"

	"s3gateway/internal/layout"
)

// Protection is who may use a version, what keeps it, and how it is encrypted.
type Protection struct {
	ACL     ACL
	Lock    Lock
	Secrecy Secrecy
}

func (p *Protection) fields(c *codec) {
	p.ACL.fields(c)
	p.Lock.fields(c)
	p.Secrecy.fields(c)
}

// Permission is what an ACL grants, as a set of bits. The numbers are stored.
type Permission uint8

// The permissions.
const (
	Read Permission = 1 << iota
	Write
	ReadACP
	WriteACP
	FullControl = Read | Write | ReadACP | WriteACP
)

// Group is a grantee that is not one user. The numbers are stored.
type Group uint8

// The groups.
const (
	NoGroup Group = iota
	AllUsers
	AuthenticatedUsers
	LogDelivery
)

// Grant gives a permission to a user or a group.
type Grant struct {
	User       UserID `json:",omitempty"`
	Group      Group  `json:",omitempty"`
	Permission Permission
}

// ACL is an access control list. The zero value gives the owner full control.
type ACL struct {
	// Explicit says that Grants is all there is, even if it is empty.
	Explicit bool
	Grants   []Grant
}

// Of returns the grants of something that has an owner.
func (a ACL) Of(owner UserID) []Grant {
	if a.Explicit {
		return a.Grants
	}
	return []Grant{{User: owner, Permission: FullControl}}
}

func (a *ACL) fields(c *codec) {
	c.flag(&a.Explicit)
	list(c, &a.Grants, func(g *Grant, c *codec) {
		text(c, &g.User)
		number(c, &g.Group)
		number(c, &g.Permission)
	})
}

// LockMode is a mode of Object Lock retention, by S3's name, or empty for none.
type LockMode string

// The modes of retention.
const (
	Governance LockMode = "GOVERNANCE"
	Compliance LockMode = "COMPLIANCE"
)

// LegalHold is the state of a legal hold, by S3's name, or empty if never set.
type LegalHold string

// The states of a legal hold.
const (
	HoldOn  LegalHold = "ON"
	HoldOff LegalHold = "OFF"
)

// Retention keeps a version from being removed until a time.
type Retention struct {
	Mode  LockMode
	Until time.Time
}

// InForce reports whether the retention holds at a time.
func (r Retention) InForce(now time.Time) bool { return r.Mode != "" && now.Before(r.Until) }

// Lock is a version's Object Lock.
type Lock struct {
	Retention
	LegalHold LegalHold
}

func (l *Lock) fields(c *codec) {
	text(c, &l.Mode)
	c.time(&l.Until)
	text(c, &l.LegalHold)
}

// LockSetting is a bucket's Object Lock. Once enabled, it stays so.
type LockSetting struct {
	Enabled bool
	// Mode, with either Days or Years, is the retention that new versions get.
	Mode        LockMode
	Days, Years int
}

func (l *LockSetting) fields(c *codec) {
	c.flag(&l.Enabled)
	text(c, &l.Mode)
	number(c, &l.Days)
	number(c, &l.Years)
}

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
