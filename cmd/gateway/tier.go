package main

import (
	"errors"

	"github.com/spf13/cobra"

	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func newTierCommand() *cobra.Command {
	return group("tier", "Limit how much history is kept", newTierSetCommand(), newTierListCommand(), newTierAssignCommand())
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
		return show(o, tiers, renderTiers)
	})
}

func newTierSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set NAME",
		Short:   "Define a tier, or change the limits that are given; 0 lifts one",
		Example: "  gateway tier set editor --max-versions 20 --trash 30d",
		Args:    cobra.ExactArgs(1),
	}
	var given retention.Tier
	flags := cmd.Flags()
	flags.Int64Var(&given.MaxVersions, "max-versions", 0, "keep `N` versions of each key, the current one included")
	flags.Var(&given.MaxAge, "max-age", "remove a version when it has been noncurrent for this long")
	flags.Var(&given.Trash, "trash", "remove a key for good when it has been deleted for this long")
	flags.Int64Var(&given.MaxPerFolder, "max-per-folder", 0, "keep the `N` newest keys of each folder, and delete the others")
	flags.Var(&given.EventAge, "event-age", "keep events for this long; 0 is 90 days")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		tier, err := post[retention.Tier](o, "/tiers", lifecycle.TierChange{
			Name:         meta.TierName(args[0]),
			MaxVersions:  ifGiven(cmd, "max-versions", given.MaxVersions),
			MaxAge:       ifGiven(cmd, "max-age", given.MaxAge),
			Trash:        ifGiven(cmd, "trash", given.Trash),
			MaxPerFolder: ifGiven(cmd, "max-per-folder", given.MaxPerFolder),
			EventAge:     ifGiven(cmd, "event-age", given.EventAge),
		})
		if err != nil {
			return err
		}
		return show(o, tier, func(t *table, tier retention.Tier) {
			renderTiers(t, lifecycle.Tiers{Tiers: []retention.Tier{tier}, Enforced: true})
		})
	})
}

func newTierAssignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "assign NAME (PATH | --user USER)",
		Short:   "Give a tier to a prefix, a bucket or a user's buckets; the name none takes it away",
		Example: "  gateway tier assign tier1 s3://site\n  gateway tier assign unlimited s3://site/curated/",
		Args:    cobra.RangeArgs(1, 2),
	}
	var req lifecycle.Assignment
	cmd.Flags().StringVar((*string)(&req.User), "user", "", "the `USER` whose buckets get the tier")
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if req.Tier = meta.TierName(args[0]); (len(args) == 2) == (req.User != "") {
			return usageError{errors.New("give either a path or --user")}
		}
		if req.Path, err = optionalPath(args[1:]); err != nil {
			return err
		}
		assigned, err := post[lifecycle.Assignment](o, "/tiers/assign", req)
		if err != nil {
			return err
		}
		return show(o, assigned, func(t *table, a lifecycle.Assignment) { t.row(assignee(a) + " has tier " + string(a.Tier) + ".") })
	})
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
