package main

import (
	"github.com/spf13/cobra"
)

// newCompletionCommand replaces cobra's, which has no examples and exits 0 for a shell that it lacks.
func newCompletionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion (bash | zsh | fish)",
		Short: "Print a script with which a shell completes commands and flags",
		Long: "Print a script with which a shell completes commands and flags. It needs neither a key nor a server.\n" +
			"bash needs its package bash-completion, and zsh needs compinit. Create the folder if it is missing, and start a new shell afterwards.",
		Example: "  gateway completion bash > ~/.local/share/bash-completion/completions/gateway\n" +
			"  gateway completion zsh > \"${fpath[1]}/_gateway\"\n" +
			"  gateway completion fish > ~/.config/fish/completions/gateway.fish",
		ValidArgs: []cobra.Completion{"bash", "zsh", "fish"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			const withDescriptions = true
			switch root, w := cmd.Root(), cmd.OutOrStdout(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(w, withDescriptions)
			case "zsh":
				return root.GenZshCompletion(w)
			default:
				return root.GenFishCompletion(w, withDescriptions)
			}
		},
	}
}
