package main

import (
	"fmt"

	"s3gateway/internal/admin"
	"s3gateway/internal/impact"
	"s3gateway/lifecycle"
)

// renderImpact prints what rules and tiers remove because of a command, if that is anything.
// It names up to limit actions.
func renderImpact(t *table, r impact.Report, limit int) {
	if r.IsZero() {
		return
	}
	t.section("What rules and tiers do as a result:")
	t.row("At once:", describeLoss(r.AtOnce))
	if r.AtNextWrite.Count() > 0 {
		t.row("At the next write or prune:", describeLoss(r.AtNextWrite))
	}
	if r.Later.Count() > 0 {
		t.row("As time passes:", describeLoss(r.Later)+", from "+moment(r.Next)+" on")
	}
	var named [][]string
	name := func(loss impact.Loss, when func(impact.Action) string) {
		for _, a := range loss.Actions {
			named = append(named, []string{when(a), describeStep(a.Step), size(a.Size), orDash(a.Number == 0, fmt.Sprint(a.Number)), orDash(a.Version == "", string(a.Version)), string(a.Key)})
		}
	}
	name(r.AtOnce, func(impact.Action) string { return "at once" })
	name(r.AtNextWrite, func(impact.Action) string { return "next write" })
	name(r.Later, func(a impact.Action) string { return moment(a.At) })
	named = named[:min(len(named), limit)]
	rows(t, named, []string{"WHEN", "ACTION", "SIZE", "VERSION", "ID", "KEY"}, func(cells []string) []string { return cells })
	if more := r.AtOnce.Count() + r.AtNextWrite.Count() + r.Later.Count() - int64(len(named)); len(named) > 0 && more > 0 {
		t.row("and " + count(more) + " more")
	}
}

func describeLoss(loss impact.Loss) string {
	return describeTally(lifecycle.Tally{Removed: loss.Removed, MarkedDeleted: loss.MarkedDeleted})
}

// withLoss ends a question, with what a yes costs at once.
func withLoss(question string, r impact.Report) string {
	if r.AtOnce.Count() == 0 {
		return question + "?"
	}
	return question + ", which " + describeLoss(r.AtOnce) + "?"
}

func renderRelease(t *table, r admin.Release, limit int) {
	renderImpact(t, r.Impact, limit)
	t.warnings(r.Warnings)
}
