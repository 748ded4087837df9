package meta

import (
	"time"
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
	MayRead Permission = 1 << iota
	MayWrite
	MayReadACP
	MayWriteACP
	FullControl = MayRead | MayWrite | MayReadACP | MayWriteACP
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
