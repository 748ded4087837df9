package main

import (
	"github.com/spf13/cobra"

	"s3gateway/lifecycle"
)

func newPinCommand(pinned bool) *cobra.Command {
	verb, short := "pin", "Keep a version from lifecycle rules and tiers"
	if !pinned {
		verb, short = "unpin", "Let lifecycle rules and tiers have a version again"
	}
	cmd := &cobra.Command{
		Use: verb + " OBJECT --version V", Short: short, Args: cobra.ExactArgs(1),
		Example: "  gateway " + verb + " s3://site/index.html --version 3",
	}
	version := versionFlag(cmd)
	_ = cmd.MarkFlagRequired("version") // It fails only for an unknown flag.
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
