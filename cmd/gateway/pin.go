package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
	"s3gateway/lifecycle"
)

// versionFlag adds the required --version.
func versionFlag(cmd *cobra.Command) *engine.Selector {
	version := new(engine.Selector)
	cmd.Flags().StringVar((*string)(version), "version", "", "the version's number or id, `V`")
	_ = cmd.MarkFlagRequired("version") // It fails only for a flag that does not exist.
	return version
}

func newPinCommand(pinned bool) *cobra.Command {
	verb, short := "pin", "Keep a version from lifecycle rules and tiers"
	if !pinned {
		verb, short = "unpin", "Let lifecycle rules and tiers have a version again"
	}
	cmd := &cobra.Command{Use: verb + " OBJECT --version V", Short: short, Args: cobra.ExactArgs(1)}
	version := versionFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		done, err := post[lifecycle.Pin](o, "/pin", lifecycle.Pin{Name: object, Version: *version, Pinned: pinned})
		if err != nil {
			return err
		}
		return show(o, done, func(t *table, p lifecycle.Pin) {
			t.row("Version " + string(p.Version) + " of " + p.String() + " is " + verb + "ned.")
		})
	})
}
