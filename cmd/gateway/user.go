package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/auth"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

func newUserCommand() *cobra.Command {
	add := &cobra.Command{Use: "add NAME", Short: "Add a user, with a first access key", Args: cobra.ExactArgs(1)}
	key := keyFlags(add)
	email := add.Flags().String("email", "", "an `ADDRESS` by which ACLs can name the user")
	return group("user", "Manage users",
		operatorCommand(add, func(o *operator, args []string) error {
			return addKey(o, "/users", auth.NewUser{NewKey: key(args[0]), Email: *email})
		}),
		newDirectoryCommand("List the users", func(t *table, d auth.Directory) {
			t.row("USER", "EMAIL", "CREATED")
			for _, u := range d.Users {
				t.row(string(u.ID), u.Email, moment(u.Created))
			}
		}),
		newRemoveCommand("remove NAME", "Remove a user that owns no bucket, and its keys", func(name string) auth.Removal {
			return auth.Removal{User: meta.UserID(name)}
		}))
}

func newKeyCommand() *cobra.Command {
	add := &cobra.Command{
		Use: "add USER", Short: "Add an access key", Args: cobra.ExactArgs(1),
		Example: "  gateway key add alice --no-delete --source agent",
	}
	key := keyFlags(add)
	return group("key", "Manage access keys",
		operatorCommand(add, func(o *operator, args []string) error { return addKey(o, "/keys", key(args[0])) }),
		newDirectoryCommand("List the access keys, other than the root key", renderKeys),
		newRemoveCommand("remove KEY", "Revoke an access key at once", func(key string) auth.Removal {
			return auth.Removal{Access: sigv4.AccessKey(key)}
		}))
}

// keyFlags adds the flags that describe a key, and returns the function that reads them.
func keyFlags(cmd *cobra.Command) func(user string) auth.NewKey {
	var key auth.NewKey
	flags := cmd.Flags()
	flags.StringVar((*string)(&key.Access), "access-key", "", "use this `KEY` and do not generate one")
	flags.StringVar((*string)(&key.Secret), "secret-key", "", "its `SECRET`")
	flags.StringVar((*string)(&key.Source), "source", "", "a `LABEL` for the changes that the key makes")
	readOnly := flags.Bool("read-only", false, "the key can change nothing")
	noDelete := flags.Bool("no-delete", false, "the key can write, but can destroy no history")
	cmd.MarkFlagsRequiredTogether("access-key", "secret-key")
	cmd.MarkFlagsMutuallyExclusive("read-only", "no-delete")
	return func(user string) auth.NewKey {
		if key.User = meta.UserID(user); *readOnly {
			key.Mode = meta.ReadOnly
		} else if *noDelete {
			key.Mode = meta.NoDelete
		}
		return key
	}
}

func addKey[In any](o *operator, path string, req In) error {
	key, err := post[auth.KeyInfo](o, path, req)
	if err != nil {
		return err
	}
	return show(o, key, func(t *table, k auth.KeyInfo) {
		t.row("User:", string(k.User))
		t.row("Mode:", string(k.Mode))
		t.row("Access key:", string(k.Access))
		t.row("Secret key:", string(k.Secret))
		t.warnings([]string{"the secret will not be shown again"})
	})
}

func newDirectoryCommand(short string, render func(*table, auth.Directory)) *cobra.Command {
	return operatorCommand(&cobra.Command{Use: "list", Short: short, Args: cobra.NoArgs}, func(o *operator, _ []string) error {
		directory, err := get[auth.Directory](o, "/users", nil)
		if err != nil {
			return err
		}
		return show(o, directory, render)
	})
}

func renderKeys(t *table, d auth.Directory) {
	t.row("ACCESS KEY", "USER", "MODE", "SOURCE", "CREATED")
	for _, k := range d.Keys {
		t.row(string(k.Access), string(k.User), string(k.Mode), string(k.Source), moment(k.Created))
	}
}

func newRemoveCommand(use, short string, removal func(string) auth.Removal) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1)}
	care := newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		req, verb := removal(args[0]), "Would remove "
		req.DryRun = true
		gone, err := post[auth.Directory](o, "/users/remove", req)
		what := fmt.Sprintf("%s and %s", plural(int64(len(gone.Users)), "user"), plural(int64(len(gone.Keys)), "key"))
		if err == nil && !care.dryRun {
			if err := care.confirm(o, "Remove "+args[0]+": "+what+"?"); err != nil {
				return err
			}
			req.DryRun, verb = false, "Removed "
			gone, err = post[auth.Directory](o, "/users/remove", req)
		}
		if err != nil {
			return err
		}
		return show(o, gone, func(t *table, d auth.Directory) {
			t.row(verb + what + ".")
			renderKeys(t, d)
		})
	})
}
