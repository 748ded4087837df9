package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gateway",
		Short:         "An S3-compatible object server that keeps history",
		Example:       "  gateway serve --default-versioning\n  gateway history s3://site/index.html\n  gateway migrate start --to-format 3",
		Version:       thisBuild().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	// Cobra's own would also take -v.
	root.Flags().Bool("version", false, "print the version")
	root.AddCommand(newServeCommand(), newMigrateCommand(), newMasterKeyCommand(), newUsageCommand(), newCheckCommand(),
		newLifecycleCommand(), newTierCommand(), newPruneCommand(), newPinCommand(true), newPinCommand(false), newCompactCommand(), newAuditCommand(),
		newUserCommand(), newKeyCommand(), newHistoryCommand(), newDiffCommand(), newRestoreCommand(), newUndeleteCommand(),
		newArchiveCommand(true), newArchiveCommand(false), newPurgeCommand(), newBucketCommand(), newSnapshotCommand(), newImportCommand(),
		newIndexCommand(), newBackupCommand(), newRecoverCommand(), newVersionCommand(), newCompletionCommand())
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() == "help" {
			cmd.Example = "  gateway help migrate start"
		}
	}
	return root
}

// group returns a command that only holds others, and shows the first example of each.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	var names, examples []string
	for _, sub := range commands {
		first, _, _ := strings.Cut(sub.Example, "\n")
		names, examples = append(names, sub.Name()), append(examples, first)
	}
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs, Example: strings.Join(examples, "\n"),
		RunE: func(*cobra.Command, []string) error {
			return usageError{errors.New(name + " needs a subcommand: " + strings.Join(names, ", "))}
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}
