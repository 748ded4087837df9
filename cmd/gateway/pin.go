package main

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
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
	care := new(caution)
	if !pinned {
		care = newCaution(cmd)
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		req := admin.PinRequest{Pin: lifecycle.Pin{Name: object, Version: *version, Pinned: pinned}, DryRun: care.dryRun}
		if !pinned && !care.dryRun && care.asksOnTerminal(o) {
			req.Pin, err = confirmUnpin(o, req.Pin, care)
			if err != nil {
				return err
			}
		}
		done, err := post[admin.PinReply](o, "/pin", req)
		if err != nil {
			return err
		}
		state := " is "
		if care.dryRun {
			state = " would be "
		}
		return show(o, done, func(t *table, p admin.PinReply) {
			t.row("Version " + string(p.Version) + " of " + p.String() + state + verb + "ned.")
			renderRelease(t, p.Release, math.MaxInt)
		})
	})
}

// confirmUnpin asks only if something would be lost at once. Its result names the version
// that the answer was about by its id.
func confirmUnpin(o *operator, pin lifecycle.Pin, care *caution) (lifecycle.Pin, error) {
	plan, err := post[admin.PinReply](o, "/pin", admin.PinRequest{Pin: pin, DryRun: true})
	if err != nil || plan.Impact.AtOnce.Count() == 0 {
		return plan.Pin, err
	}
	if err := o.showBeforeAsking(func(t *table) { renderRelease(t, plan.Release, keysInQuestion) }); err != nil {
		return plan.Pin, err
	}
	return plan.Pin, care.confirmOnTerminal(o, withLoss(fmt.Sprintf("Unpin version %s of %v", pin.Version, pin.Name), plan.Impact))
}
