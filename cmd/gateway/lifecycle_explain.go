package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/lifecycle"
)

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "explain OBJECT", Short: "Say when each version goes and why, or what keeps it", Args: cobra.ExactArgs(1),
		Example: "  gateway lifecycle explain s3://site/index.html",
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		explanation, err := get[lifecycle.Explanation](o, "/lifecycle/explain", objectQuery(object))
		if err != nil {
			return err
		}
		return show(o, explanation, renderExplanation)
	})
}

func renderExplanation(t *table, x lifecycle.Explanation) {
	t.row("NUMBER", "VERSION", "WRITTEN", "SIZE", "FUTURE")
	for _, v := range x.Versions {
		var future []string
		for _, s := range v.Steps {
			future = append(future, fmt.Sprintf("%s at %s (%s)", describeStep(s), moment(s.At), s.Label()))
		}
		if v.KeptBecause != "" {
			future = append(future, "kept: "+v.KeptBecause)
		}
		if v.Current && !v.Repeated.IsZero() {
			future = append(future, "its age counts from an unchanged write at "+moment(v.Repeated))
		}
		number := fmt.Sprint(v.Number)
		if v.Marker {
			number = "marker"
		}
		t.row(number, string(v.ID), moment(v.Modified), size(v.Size), strings.Join(future, "; "))
	}
	if x.Tier != nil && x.TiersSuspended {
		t.warnings([]string{"tier " + string(x.Tier.Name) + " removes nothing, as the server runs with --enforce-tiers=false or an import into the bucket has not ended"})
	}
}
