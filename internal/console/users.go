package console

import (
	"fmt"

	"s3gateway/internal/auth"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

type account struct {
	meta.User
	Keys []auth.KeyInfo
}

func usersPage(v *visit) error {
	directory, err := get[auth.Directory](v, "/users")
	if err != nil {
		return err
	}
	keys := make(map[meta.UserID][]auth.KeyInfo)
	for _, key := range directory.Keys {
		keys[key.User] = append(keys[key.User], key)
	}
	accounts := make([]account, len(directory.Users))
	for i, u := range directory.Users {
		accounts[i] = account{u, keys[u.ID]}
	}
	return render(v, "users", "Users and keys", accounts)
}

func addUser(v *visit) error {
	return showNewKey(v, "/users", auth.NewUser{Email: v.field("email"), NewKey: auth.NewKey{User: meta.UserID(v.field("name")), Mode: meta.KeyMode(v.field("first_mode"))}})
}

func addKey(v *visit) error {
	return showNewKey(v, "/keys", auth.NewKey{User: meta.UserID(v.field("user")), Mode: meta.KeyMode(v.field("mode")), Source: meta.Source(v.field("source"))})
}

// newKey is a key on the one page that shows its secret.
type newKey struct {
	auth.KeyInfo
	Revealed string
}

func showNewKey[In any](v *visit, path string, request In) error {
	key, err := post[auth.KeyInfo](v, path, request)
	if err != nil {
		return err
	}
	return render(v, "new-key", "New key for "+string(key.User), newKey{key, string(key.Secret)})
}

func removeUserOrKey(v *visit) error {
	req := auth.Removal{User: meta.UserID(v.query.Get("user")), Access: sigv4.AccessKey(v.query.Get("key")), DryRun: !v.confirmed()}
	removed, err := post[auth.Directory](v, "/users/remove", req)
	c := confirmation{Title: "Revoke this key?", Subject: string(req.Access), Verb: "Revoke key", Back: "/users"}
	notice := "The key was revoked."
	if req.User != "" {
		c.Title, c.Subject, c.Verb, notice = "Remove this user?", string(req.User), "Remove user", "The user was removed."
		c.Consequences = []string{"The name can never be used again."}
	}
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return v.done("/users", notice)
	}
	for _, key := range removed.Keys {
		c.Consequences = append(c.Consequences, fmt.Sprintf("The key %s of %s stops working at once, with its sign-ins and share links.", key.Access, key.User))
		if key.Access == v.key.Access {
			c.Consequences = append(c.Consequences, "You are signed in with that key.")
		}
	}
	return v.confirm(c)
}
