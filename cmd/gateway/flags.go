package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
)

// The flags here mean the same in every command that has them.

func detachFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("detach", false, "return at once, and leave the work to the server")
}

func versionFlag(cmd *cobra.Command) *engine.Selector {
	return (*engine.Selector)(cmd.Flags().String("version", "", "the version's number or id, `V`"))
}

func afterFlag(cmd *cobra.Command, token *string) {
	cmd.Flags().StringVar(token, "after", "", "go on from the `TOKEN` that the page before printed")
}

// ifGiven returns a flag's value, or nil if the flag was left out.
func ifGiven[T any](cmd *cobra.Command, flag string, value T) *T {
	if !cmd.Flags().Changed(flag) {
		return nil
	}
	return &value
}
