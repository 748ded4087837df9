package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/auth"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

func newKeyCommand() *cobra.Command {
	add := &cobra.Command{
		Use: "add USER", Short: "Add an access key", Args: cobra.ExactArgs(1),
		Example: "  gateway key add alice --no-delete --source agent",
	}
	key := keyFlags(add)
	return group("key", "Manage access keys",
		operatorCommand(add, func(o *operator, args []string) error { return addKey(o, "/keys", key(args[0])) }),
		newDirectoryCommand("key", "List the access keys, other than the root key", renderKeys),
		newRemoveCommand("remove KEY", "Revoke an access key at once", "  gateway key remove OLDACCESSKEY --yes", func(key string) auth.Removal {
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

func renderKeys(t *table, d auth.Directory) {
	t.row("ACCESS KEY", "USER", "MODE", "SOURCE", "CREATED")
	for _, k := range d.Keys {
		t.row(string(k.Access), string(k.User), string(k.Mode), string(k.Source), moment(k.Created))
	}
}
