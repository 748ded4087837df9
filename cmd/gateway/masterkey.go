package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
)

func newMasterKeyCommand() *cobra.Command {
	rotate := &cobra.Command{
		Use: "rotate", Short: "Add a master key, and use it from now on", Args: cobra.NoArgs,
		Example: "  gateway master-key rotate",
	}
	return group("master-key", "Manage the keys that protect encrypted objects", operatorCommand(rotate, func(o *operator, _ []string) error {
		key, err := post[admin.MasterKey](o, "/master-key/rotate", struct{}{})
		if err != nil {
			return err
		}
		return show(o, key, func(t *table, key admin.MasterKey) {
			t.row("Master key " + key.ID + " is now in use. Back up the master key file.")
			t.row("Stored objects keep their old key until `gateway migrate start --rekey`.")
		})
	}))
}
