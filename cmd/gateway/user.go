package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/auth"
	"s3gateway/meta"
)

func newUserCommand() *cobra.Command {
	add := &cobra.Command{
		Use: "add NAME", Short: "Add a user, with a first access key", Args: cobra.ExactArgs(1),
		Example: "  gateway user add alice --email alice@example.com",
	}
	key := keyFlags(add)
	email := add.Flags().String("email", "", "an `ADDRESS` by which ACLs can name the user")
	return group("user", "Manage users",
		operatorCommand(add, func(o *operator, args []string) error {
			return addKey(o, "/users", auth.NewUser{NewKey: key(args[0]), Email: *email})
		}),
		newDirectoryCommand("user", "List the users", func(t *table, d auth.Directory) {
			t.row("USER", "EMAIL", "CREATED")
			for _, u := range d.Users {
				t.row(string(u.ID), u.Email, moment(u.Created))
			}
		}),
		newRemoveCommand("remove NAME", "Remove a user that owns no bucket, and its keys", "  gateway user remove alice --dry-run", func(name string) auth.Removal {
			return auth.Removal{User: meta.UserID(name)}
		}))
}

func newDirectoryCommand(parent, short string, render func(*table, auth.Directory)) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: short, Args: cobra.NoArgs, Example: "  gateway " + parent + " list"}
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		directory, err := get[auth.Directory](o, "/users", nil)
		if err != nil {
			return err
		}
		return show(o, directory, render)
	})
}

func newRemoveCommand(use, short, example string, removal func(string) auth.Removal) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1), Example: example}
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
