// Command gateway is an S3-compatible object server that keeps history.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure   = 1
	exitWrongCall = 2
)

// usageError is a mistake in how the program was called.
type usageError struct{ error }

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	// Whatever goes wrong before a command starts to run is a wrong call.
	started := false
	root := newRootCommand()
	acceptBooleanWords(root)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(readSettings(cmd), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		// Cobra indents its suggestions with a tab.
		fmt.Fprintln(os.Stderr, "gateway:", printable(strings.TrimPrefix(line, "\t")))
	}
	if _, wrong := errors.AsType[usageError](err); wrong || !started {
		// For a command that only holds others, the line would say nothing.
		if !cmd.HasSubCommands() || cmd.Use != cmd.Name() {
			fmt.Fprintln(os.Stderr, "Usage:", cmd.UseLine())
		}
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
		return exitWrongCall
	}
	return exitFailure
}
