package auth

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// maxAge is how long users and keys are taken from memory, on a shared index.
const maxAge = time.Second

// Principal is who signed a request. The zero value is anonymous.
type Principal struct {
	User meta.UserID
	Mode meta.KeyMode
	// Source is the key's label, if it has one.
	Source meta.Source
}

// Keys knows a server's users and access keys. It keeps them in memory, and a
// change applies to the next request, or on other gateways within maxAge.
type Keys struct {
	engine *engine.Engine
	root   Key
	// secondRootSecret is set before any request, or never.
	secondRootSecret sigv4.Secret
	known            atomic.Pointer[directory]
}

type directory struct {
	// changes is the store's count of them, as it was at the time checked.
	changes uint64
	checked time.Time
	users   map[meta.UserID]meta.User
	keys    map[sigv4.AccessKey]knownKey
}

type knownKey struct {
	Principal
	secret sigv4.Secret
}

// Open loads a store's users and keys.
func Open(ctx context.Context, e *engine.Engine, root Key) (*Keys, error) {
	k := &Keys{engine: e, root: root}
	return k, k.Reseal(engine.Bookkeeping(ctx))
}

// Secret implements sigv4.Secrets.
func (k *Keys) Secret(ctx context.Context, access sigv4.AccessKey) (sigv4.Secret, bool, error) {
	d := k.known.Load()
	key, found := d.keys[access]
	// A key that another gateway has just made works at once.
	if k.engine.Shared() && (!found || k.engine.Now().Sub(d.checked).Abs() >= maxAge) {
		var err error
		if d, err = k.refresh(ctx, d); err != nil {
			return "", false, err
		}
		key, found = d.keys[access]
	}
	return key.secret, found, nil
}

// AlsoAcceptForRoot lets the root key have a second secret. It must precede any request.
func (k *Keys) AlsoAcceptForRoot(secret sigv4.Secret) { k.secondRootSecret = secret }

// SecondSecret implements sigv4.SecondSecrets.
func (k *Keys) SecondSecret(access sigv4.AccessKey) (sigv4.Secret, bool) {
	return k.secondRootSecret, access == k.root.Access && k.secondRootSecret != ""
}

// refresh takes no lock, so that requests do not queue up behind an index that is down.
func (k *Keys) refresh(ctx context.Context, old *directory) (*directory, error) {
	next := *old
	next.checked = k.engine.Now()
	d, err := engine.View(ctx, k.engine, func(r meta.Reader) (*directory, error) {
		if changes, err := meta.GetStoreSetting[uint64](r, meta.UsersSetting); err != nil || changes == old.changes {
			return &next, err
		}
		return k.load(r, next.checked)
	})
	if err == nil {
		k.adopt(d)
	}
	return d, err
}

// adopt never puts an older state in the place of a newer.
func (k *Keys) adopt(d *directory) {
	for {
		if old := k.known.Load(); old != nil && old.changes > d.changes || k.known.CompareAndSwap(old, d) {
			return
		}
	}
}

// Principal returns whose an access key is. One that is unknown is anonymous.
func (k *Keys) Principal(access sigv4.AccessKey) Principal {
	return k.known.Load().keys[access].Principal
}

// latest is for checking a policy or ACL that may name a user whom another gateway has just added.
func (k *Keys) latest() *directory {
	if k.engine.Shared() {
		_, _ = k.refresh(context.Background(), k.known.Load()) // What is known will do.
	}
	return k.known.Load()
}

// HasUser reports whether a user exists.
func (k *Keys) HasUser(id meta.UserID) bool {
	_, found := k.known.Load().users[id]
	if !found {
		_, found = k.latest().users[id]
	}
	return found
}

// UserByEmail looks up a user by address, in any letter case.
func (k *Keys) UserByEmail(email string) (meta.UserID, bool) {
	for id, u := range k.latest().users {
		if email != "" && strings.EqualFold(u.Email, email) {
			return id, true
		}
	}
	return "", false
}

// Reseal brings all secrets under the active master key, so that none of them
// keeps an old one in use.
func (k *Keys) Reseal(ctx context.Context) error {
	return k.change(ctx, func(tx *meta.Tx, _ []meta.User, keys []meta.AccessKey) error {
		for _, key := range keys {
			if key.Secret.Master == k.engine.ActiveKey() {
				continue
			}
			secret, err := k.unseal(key)
			if err := errors.Join(err, tx.DeleteAccessKey(key)); err != nil {
				return err
			}
			if err := k.store(tx, key, secret); err != nil {
				return err
			}
		}
		return nil
	})
}

// sealContext keeps a sealed secret from being moved to another key or user.
func sealContext(key meta.AccessKey) []byte {
	return fmt.Appendf(nil, "access key %s %s", key.ID, key.User)
}

func (k *Keys) store(tx *meta.Tx, key meta.AccessKey, secret sigv4.Secret) error {
	key.Secret = k.engine.Ring().Seal([]byte(secret), sealContext(key))
	return tx.AddAccessKey(key)
}

func (k *Keys) unseal(key meta.AccessKey) (sigv4.Secret, error) {
	secret, err := k.engine.Ring().Open(key.Secret, sealContext(key))
	if err != nil {
		return "", fmt.Errorf("the secret of access key %s: %w", key.ID, err)
	}
	return sigv4.Secret(secret), nil
}

func read(r meta.Reader) ([]meta.User, []meta.AccessKey, error) {
	users, usersErr := r.Users()
	keys, keysErr := r.AccessKeys()
	return append([]meta.User{{ID: RootUser}}, users...), keys, errors.Join(usersErr, keysErr)
}

// change runs a transaction on the users, root among them, and the stored keys.
func (k *Keys) change(ctx context.Context, fn func(*meta.Tx, []meta.User, []meta.AccessKey) error) error {
	var next *directory
	err := k.engine.Index().Update(ctx, func(tx *meta.Tx) error {
		began := k.engine.Now()
		changes, countErr := meta.GetStoreSetting[uint64](tx.Reader, meta.UsersSetting)
		users, keys, err := read(tx.Reader)
		if err = errors.Join(err, countErr, meta.PutStoreSetting(tx, meta.UsersSetting, changes+1)); err == nil {
			err = fn(tx, users, keys)
		}
		if err == nil {
			next, err = k.load(tx.Reader, began)
		}
		return err
	})
	if err == nil {
		k.adopt(next)
	}
	return err
}

func (k *Keys) load(r meta.Reader, checked time.Time) (*directory, error) {
	users, keys, err := read(r)
	changes, countErr := meta.GetStoreSetting[uint64](r, meta.UsersSetting)
	err = errors.Join(err, countErr)
	d := &directory{changes, checked, make(map[meta.UserID]meta.User), make(map[sigv4.AccessKey]knownKey)}
	for _, u := range users {
		d.users[u.ID] = u
	}
	for _, key := range keys {
		secret, unsealErr := k.unseal(key)
		d.keys[sigv4.AccessKey(key.ID)], err = knownKey{Principal{key.User, key.Mode, key.Source}, secret}, errors.Join(err, unsealErr)
	}
	d.keys[k.root.Access] = knownKey{Principal{User: RootUser, Mode: meta.FullAccess}, k.root.Secret}
	return d, err
}
