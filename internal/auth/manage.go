package auth

import (
	"cmp"
	"context"
	"errors"
	"net/mail"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

const wordCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"

func isWord(text, more string, most int) bool {
	return text != "" && len(text) <= most && strings.Trim(text, wordCharacters+more) == ""
}

// validSource reports whether text can be the source of a change.
func validSource(text string) bool { return isWord(text, "", 32) }

// KeyInfo describes an access key. Secret is set only when the key is made.
type KeyInfo struct {
	Access  sigv4.AccessKey `json:"access_key"`
	Secret  sigv4.Secret    `json:"secret_key,omitempty"`
	User    meta.UserID     `json:"user"`
	Mode    meta.KeyMode    `json:"mode"`
	Source  meta.Source     `json:"source,omitempty"`
	Created time.Time       `json:"created_at"`
}

// NewKey asks for an access key. Without Access and Secret, they are generated.
type NewKey struct {
	User   meta.UserID     `json:"user"`
	Access sigv4.AccessKey `json:"access_key,omitempty"`
	Secret sigv4.Secret    `json:"secret_key,omitempty"`
	Mode   meta.KeyMode    `json:"mode,omitempty"`
	Source meta.Source     `json:"source,omitempty"`
}

// NewUser asks for a user with a first key.
type NewUser struct {
	NewKey
	Email string `json:"email,omitempty"`
}

// AddUser adds a user, and returns its first key.
func (k *Keys) AddUser(ctx context.Context, req NewUser) (KeyInfo, error) {
	if !isWord(string(req.User), "@", 64) || req.User == "anonymous" {
		return KeyInfo{}, refusal.Invalid.Errorf("a user's name must be up to 64 letters, digits and . _ - @, and not anonymous")
	}
	if address, err := mail.ParseAddress(req.Email); req.Email != "" && (err != nil || address.Address != req.Email) {
		return KeyInfo{}, refusal.Invalid.Errorf("%q is not an email address", req.Email)
	}
	return k.addKey(ctx, req.NewKey, func(tx *meta.Tx, users []meta.User) error {
		for _, u := range users {
			if u.ID == req.User || req.Email != "" && strings.EqualFold(u.Email, req.Email) {
				return refusal.Conflict.Errorf("user %s already has that name or address", u.ID)
			}
		}
		if taken, err := tx.WasUser(req.User); err != nil || taken {
			return cmp.Or(err, refusal.Conflict.Errorf("a removed user had the name %s, and a new one would inherit its grants", req.User))
		}
		return tx.PutUser(meta.User{ID: req.User, Email: req.Email, Created: k.engine.Now()})
	})
}

// AddKey adds a key to a user.
func (k *Keys) AddKey(ctx context.Context, req NewKey) (KeyInfo, error) {
	return k.addKey(ctx, req, func(_ *meta.Tx, users []meta.User) error { return requireUser(users, req.User) })
}

func requireUser(users []meta.User, id meta.UserID) error {
	if !slices.ContainsFunc(users, func(u meta.User) bool { return u.ID == id }) {
		return refusal.NotFound.Errorf("there is no user %q", id)
	}
	return nil
}

func (k *Keys) addKey(ctx context.Context, req NewKey, first func(*meta.Tx, []meta.User) error) (KeyInfo, error) {
	key := cmp.Or(Key{req.Access, req.Secret}, generateKey())
	info := KeyInfo{key.Access, key.Secret, req.User, cmp.Or(req.Mode, meta.FullAccess), req.Source, k.engine.Now().UTC()}
	switch err := key.Validate(); {
	case err != nil:
		return KeyInfo{}, refusal.Invalid.Errorf("%v", err)
	case info.Mode != meta.FullAccess && info.Mode != meta.NoDelete && info.Mode != meta.ReadOnly:
		return KeyInfo{}, refusal.Invalid.Errorf("a key's mode must be full, no-delete or read-only")
	case info.Source != "" && !validSource(string(info.Source)):
		return KeyInfo{}, refusal.Invalid.Errorf("a source must be up to 32 letters, digits and . _ -")
	}
	return info, k.change(ctx, func(tx *meta.Tx, users []meta.User, keys []meta.AccessKey) error {
		if key.Access == k.root.Access || slices.ContainsFunc(keys, func(other meta.AccessKey) bool { return other.ID == string(key.Access) }) {
			return refusal.Conflict.Errorf("the access key %s is taken", key.Access)
		}
		if err := first(tx, users); err != nil {
			return err
		}
		return k.store(tx, meta.AccessKey{ID: string(key.Access), User: info.User, Mode: info.Mode, Source: info.Source, Created: info.Created}, key.Secret)
	})
}

// Directory lists the users and their keys, but not the root key or any secret.
type Directory struct {
	Users []meta.User `json:"users"`
	Keys  []KeyInfo   `json:"keys"`
}

func describe(key meta.AccessKey) KeyInfo {
	return KeyInfo{Access: sigv4.AccessKey(key.ID), User: key.User, Mode: key.Mode, Source: key.Source, Created: key.Created}
}

// List returns all users and keys.
func (k *Keys) List(ctx context.Context) (Directory, error) {
	return engine.View(ctx, k.engine, func(r meta.Reader) (Directory, error) {
		users, keys, err := read(r)
		d := Directory{Users: users}
		for _, key := range keys {
			d.Keys = append(d.Keys, describe(key))
		}
		return d, err
	})
}

// Removal asks to remove a user with all its keys, or one key.
type Removal struct {
	User   meta.UserID     `json:"user,omitempty"`
	Access sigv4.AccessKey `json:"access_key,omitempty"`
	DryRun bool            `json:"dry_run,omitempty"`
}

// Remove carries out a Removal, and returns what it removed.
func (k *Keys) Remove(ctx context.Context, req Removal) (removed Directory, err error) {
	switch {
	case (req.User == "") == (req.Access == ""):
		return removed, refusal.Invalid.Errorf("name either a user or an access key")
	case req.User == RootUser || req.Access == k.root.Access:
		return removed, refusal.Conflict.Errorf("root and the root key cannot be removed")
	}
	errDryRun := errors.New("dry run")
	err = k.change(ctx, func(tx *meta.Tx, users []meta.User, keys []meta.AccessKey) (err error) {
		removed = Directory{Users: slices.DeleteFunc(slices.Clone(users), func(u meta.User) bool { return u.ID != req.User })}
		for _, key := range keys {
			if key.User == req.User || key.ID == string(req.Access) {
				removed.Keys, err = append(removed.Keys, describe(key)), errors.Join(err, tx.DeleteAccessKey(key))
			}
		}
		if req.User != "" {
			err = cmp.Or(err, requireUser(users, req.User), dropUser(tx, req.User))
		} else if len(removed.Keys) == 0 {
			err = refusal.NotFound.Errorf("there is no access key %q", req.Access)
		}
		if err == nil && req.DryRun {
			return errDryRun
		}
		return err
	})
	if errors.Is(err, errDryRun) {
		err = nil
	}
	return removed, err
}

func dropUser(tx *meta.Tx, id meta.UserID) error {
	owned, _, err := tx.Buckets(meta.BucketFilter{Owner: id}, 1)
	if err == nil && len(owned) > 0 {
		return refusal.Conflict.Errorf("user %s still owns bucket %s: to shut the user out, remove its keys", id, owned[0].Name)
	}
	tiers, tiersErr := engine.ReadTiers(tx.Reader)
	delete(tiers.Users, id)
	return errors.Join(err, tiersErr, meta.PutStoreSetting(tx, meta.TiersSetting, tiers), tx.DeleteUser(id))
}
