package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func newTierCommand() *cobra.Command {
	return group("tier", "Limit how much history is kept", newTierSetCommand(), newTierListCommand(), newTierAssignCommand(), newTierRemoveCommand())
}

func newTierListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List the tiers and where they are assigned", Args: cobra.NoArgs,
		Example: "  gateway tier list",
	}
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		tiers, err := get[lifecycle.Tiers](o, "/tiers", nil)
		if err != nil {
			return err
		}
		return show(o, tiers, func(t *table, all lifecycle.Tiers) {
			renderTiers(t, all)
			t.section(spellOutDurations(all.Tiers))
		})
	})
}

func newTierSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set NAME",
		Short:   "Define a tier, or change the limits that are given; 0 lifts one",
		Example: "  gateway tier set editor --max-versions 20 --trash 30d\n  gateway tier set editor --max-age 6mo --dry-run",
		Args:    cobra.ExactArgs(1),
	}
	var given retention.Tier
	flags := cmd.Flags()
	flags.Int64Var(&given.MaxVersions, "max-versions", 0, "keep `N` versions of each key, the current one included")
	flags.Var(&given.MaxAge, "max-age", "remove a version when it has been noncurrent for this long, such as 12h, 30d, 2w, 6mo or 1y")
	flags.Var(&given.Trash, "trash", "remove a key for good when it has been deleted for this long")
	flags.Int64Var(&given.MaxPerFolder, "max-per-folder", 0, "keep the `N` newest keys of each folder, and delete the others")
	flags.Var(&given.EventAge, "event-age", "keep events for this long; 0 is 90 days")
	care := newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		change := lifecycle.TierChange{
			Name:         meta.TierName(args[0]),
			MaxVersions:  ifGiven(cmd, "max-versions", given.MaxVersions),
			MaxAge:       ifGiven(cmd, "max-age", given.MaxAge),
			Trash:        ifGiven(cmd, "trash", given.Trash),
			MaxPerFolder: ifGiven(cmd, "max-per-folder", given.MaxPerFolder),
			EventAge:     ifGiven(cmd, "event-age", given.EventAge),
		}
		plan, err := reviewTierChange(o, care, "/tiers", admin.TierRequest{TierChange: change, DryRun: true}, "Change tier "+args[0]+"?")
		if err != nil {
			return err
		}
		var reply admin.TierReply
		if care.dryRun {
			reply.Tier = plan.Tier
		} else {
			reply, err = post[admin.TierReply](o, "/tiers", change)
			if err != nil {
				return err
			}
		}
		reply.Planned = admin.Planned{DryRun: care.dryRun, Plan: plan}
		return show(o, reply, func(t *table, reply admin.TierReply) {
			renderTiers(t, lifecycle.Tiers{Tiers: []retention.Tier{reply.Tier}, Enforced: true})
			renderTierOutcome(t, o, care, plan)
		})
	})
}

func newTierAssignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "assign NAME (PATH | --user USER)",
		Short:   "Give a tier to a prefix, a bucket or a user's buckets; the name none takes it away",
		Example: "  gateway tier assign tier1 s3://site --dry-run\n  gateway tier assign unlimited s3://site/curated/",
		Args:    cobra.RangeArgs(1, 2),
	}
	var req lifecycle.Assignment
	cmd.Flags().StringVar((*string)(&req.User), "user", "", "the `USER` whose buckets get the tier")
	care := newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if req.Tier = meta.TierName(args[0]); (len(args) == 2) == (req.User != "") {
			return usageError{errors.New("give either a path or --user")}
		}
		if req.Path, err = optionalPath(args[1:]); err != nil {
			return err
		}
		question := fmt.Sprintf("Give %s tier %s?", assignee(req), req.Tier)
		plan, err := reviewTierChange(o, care, "/tiers/assign", admin.AssignRequest{Assignment: req, DryRun: true}, question)
		if err != nil {
			return err
		}
		verb := "would have"
		if !care.dryRun {
			verb = "has"
			if _, err := post[admin.AssignReply](o, "/tiers/assign", req); err != nil {
				return err
			}
		}
		reply := admin.AssignReply{Assignment: req, Planned: admin.Planned{DryRun: care.dryRun, Plan: plan}}
		return show(o, reply, func(t *table, _ admin.AssignReply) {
			t.row(fmt.Sprintf("%s %s tier %s.", assignee(req), verb, req.Tier))
			renderTierOutcome(t, o, care, plan)
		})
	})
}

func newTierRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "remove NAME",
		Short:   "Remove a tier that is not assigned, or give a built-in one its own limits back",
		Example: "  gateway tier remove editor",
		Args:    cobra.ExactArgs(1),
	}
	care := newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		req := admin.RemoveTierRequest{Name: meta.TierName(args[0]), DryRun: true}
		reply, err := postSlowly[admin.RemoveTierReply](o, "counting", "/tiers/remove", req)
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, reply, renderTierRemoval)
		}
		if !care.yes {
			if err := o.showBeforeAsking(func(t *table) { renderTierRemoval(t, reply) }); err != nil {
				return err
			}
		}
		if err := care.confirm(o, "Go on?"); err != nil {
			return err
		}
		plan := reply.Plan
		req.DryRun = false
		reply, err = post[admin.RemoveTierReply](o, "/tiers/remove", req)
		if err != nil {
			return err
		}
		reply.Plan = plan
		return show(o, reply, renderTierRemoval)
	})
}

func renderTierRemoval(t *table, r admin.RemoveTierReply) {
	verb := "was"
	if r.DryRun {
		verb = "would be"
	}
	if !r.Reset {
		t.row(fmt.Sprintf("Tier %s %s removed. It is assigned nowhere, so no object is affected.", r.Name, verb))
		return
	}
	t.row(fmt.Sprintf("Tier %s is built in, and %s given its own limits back.", r.Name, verb))
	t.row()
	renderTierPlan(t, r.Plan)
}

// spellOutDurations is the legend of a table of tiers, in which 6m could be taken for months.
func spellOutDurations(tiers []retention.Tier) string {
	var legend []string
	for _, tier := range tiers {
		for _, d := range []units.Duration{tier.MaxAge, tier.Trash, tier.EventAge} {
			if entry := d.String() + " is " + d.Words(); d > 0 && !slices.Contains(legend, entry) {
				legend = append(legend, entry)
			}
		}
	}
	return strings.Join(legend, "; ")
}

func assignee(a lifecycle.Assignment) string {
	if a.User != "" {
		return "user " + string(a.User)
	}
	return a.Label()
}

func renderTiers(t *table, all lifecycle.Tiers) {
	number := func(n int64) string { return orDash(n == 0, count(n)) }
	duration := func(d units.Duration) string { return orDash(d == 0, d.String()) }
	t.row("TIER", "MAX VERSIONS", "MAX AGE", "TRASH", "MAX PER FOLDER", "EVENT AGE")
	for _, tier := range all.Tiers {
		t.row(string(tier.Name), number(tier.MaxVersions), duration(tier.MaxAge), duration(tier.Trash), number(tier.MaxPerFolder), duration(tier.EventAge))
	}
	rows(t, all.Assignments, []string{"TIER", "ASSIGNED TO"}, func(a lifecycle.Assignment) []string { return []string{string(a.Tier), assignee(a)} })
	if !all.Enforced {
		t.warnings([]string{"tiers remove nothing, as the server runs with --enforce-tiers=false"})
	}
}
