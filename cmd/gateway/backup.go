package main

import (
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
)

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backup DIR", Short: "Copy the store as it is now to a directory that `serve --data` opens", Args: cobra.ExactArgs(1),
		Long: "Copy the store as it is now, while writes go on. DIR is on the server's machine. A second run\n" +
			"into the same directory copies only new packs, and drops what has been deleted since.",
		Example:           "  gateway backup /mnt/backup/monday",
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	var req admin.BackupRequest
	cmd.Flags().BoolVar(&req.WithoutMasterKey, "without-master-key", false, "leave the master key file out")
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if args[0] == "" {
			return usageError{errors.New("name a directory")}
		}
		if req.Dir, err = filepath.Abs(args[0]); err != nil {
			return err
		}
		result, err := postSlowly[engine.Backup](o, "backing up", "/backup", req)
		if err == nil {
			err = show(o, result, renderBackup)
		}
		if err == nil && len(result.Problems) > 0 {
			err = errors.New("the backup was made, but has the store's damage too: run `gateway check --read-data`")
		}
		return err
	})
}

func renderBackup(t *table, b engine.Backup) {
	for _, p := range b.Problems {
		t.row(p.String())
	}
	t.row(b.Dir + " has " + plural(b.Versions, "version") + " in " + size(b.Packs.Bytes) + ", of which " + size(b.Copied.Bytes) + " was copied now.")
	if b.MasterKeyIncluded {
		t.row("It includes the master key, so whoever has it can read encrypted objects. --without-master-key leaves that out.")
	} else {
		t.row("It does NOT include the master key, and cannot be opened without it: keep a copy of " + b.MasterKeyFile + ".")
	}
}
