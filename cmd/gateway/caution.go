package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// caution has the flags of a command that destroys something.
type caution struct{ dryRun, yes bool }

func newCaution(cmd *cobra.Command) *caution {
	c := new(caution)
	cmd.Flags().BoolVar(&c.dryRun, "dry-run", false, "say what would happen, and change nothing")
	cmd.Flags().BoolVarP(&c.yes, "yes", "y", false, "do not ask first")
	return c
}

// confirmOnTerminal is confirm for a command that was released without a question. A script
// that runs such a command has nobody to answer, and must go on working.
func (c *caution) confirmOnTerminal(o *operator, question string) error {
	if !c.asksOnTerminal(o) {
		return nil
	}
	return c.confirm(o, question)
}

// asksOnTerminal reports whether confirmOnTerminal would ask.
func (c *caution) asksOnTerminal(o *operator) bool {
	input, isFile := o.cmd.InOrStdin().(*os.File)
	return !c.yes && isFile && isTerminal(input) && isTerminal(o.cmd.ErrOrStderr())
}

// confirm asks on standard error, which keeps standard output to the result.
func (c *caution) confirm(o *operator, question string) error {
	if c.yes {
		return nil
	}
	fmt.Fprintf(o.cmd.ErrOrStderr(), "%s [y/N] ", printable(question))
	answered := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(o.cmd.InOrStdin()).ReadString('\n')
		answered <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answered:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-o.cmd.Context().Done():
	}
	return errors.New("nothing was changed: answer y, or give --yes")
}
