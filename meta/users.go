package meta

import (
	"errors"
	"math"
	"time"

	"s3gateway/internal/layout"
)

// User is a user other than root, who needs no record.
type User struct {
	ID      UserID    `json:"name"`
	Email   string    `json:"email,omitempty"`
	Created time.Time `json:"created_at,omitzero"`
}

func (u *User) fields(c *codec) {
	text(c, &u.ID)
	text(c, &u.Email)
	c.time(&u.Created)
}

// KeyMode limits what an access key may do. The words are stored.
type KeyMode string

// The modes of a key.
const (
	FullAccess KeyMode = "full"
	// NoDelete can read and add, but can destroy nothing.
	NoDelete KeyMode = "no-delete"
	ReadOnly KeyMode = "read-only"
)

// Source is a short word for where a change came from, such as "web".
type Source string

// AccessKey is the record of an access key.
type AccessKey struct {
	ID      string
	User    UserID
	Secret  layout.Sealed
	Mode    KeyMode
	Source  Source
	Created time.Time
}

func (k *AccessKey) fields(c *codec) {
	text(c, &k.ID)
	text(c, &k.User)
	c.sealed(&k.Secret)
	text(c, &k.Mode)
	text(c, &k.Source)
	c.time(&k.Created)
}

// Users returns every user, by name.
func (r Reader) Users() ([]User, error) {
	all, _, err := firstRecords[User](r, spaceUser.key(), nil, math.MaxInt)
	return all, err
}

// AccessKeys returns every access key, by id.
func (r Reader) AccessKeys() ([]AccessKey, error) {
	all, _, err := firstRecords[AccessKey](r, spaceAccessKey.key(), nil, math.MaxInt)
	return all, err
}

// PutUser stores a user.
func (t *Tx) PutUser(u User) error { return t.put(spaceUser.key().text(string(u.ID)), &u) }

// DeleteUser removes a user. Its name stays taken, as grants and versions may have it.
func (t *Tx) DeleteUser(id UserID) error {
	return errors.Join(t.writes.Delete(spaceUser.key().text(string(id))), t.writes.Set(spaceFormerUser.key().text(string(id)), nil))
}

// WasUser reports whether a user of this name has been removed.
func (r Reader) WasUser(id UserID) (bool, error) {
	_, found, err := r.kv.Get(spaceFormerUser.key().text(string(id)))
	return found, err
}

// AddAccessKey stores a key that is not there yet.
func (t *Tx) AddAccessKey(k AccessKey) error {
	return errors.Join(t.put(spaceAccessKey.key().text(k.ID), &k), t.countSealed(k.Secret, 1))
}

// DeleteAccessKey removes a key, as it was read in this transaction.
func (t *Tx) DeleteAccessKey(k AccessKey) error {
	return errors.Join(t.writes.Delete(spaceAccessKey.key().text(k.ID)), t.countSealed(k.Secret, -1))
}
