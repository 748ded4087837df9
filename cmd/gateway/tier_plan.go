package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"s3gateway/internal/admin"
	"s3gateway/lifecycle"
)

// reviewTierChange has the server count what a change to tiers removes. If that is anything,
// it shows the counts and asks, on a terminal. It returns nil if a script goes on without counts.
func reviewTierChange[Request any](o *operator, care *caution, path string, dryRun Request, question string) (*lifecycle.TierPlan, error) {
	reply, err := postSlowly[admin.Planned](o, "counting", path, dryRun)
	asks := !care.dryRun && care.asksOnTerminal(o)
	// One damaged record must not keep a script from changing a tier, perhaps to one that keeps more.
	if failure, ok := errors.AsType[*admin.Error](err); ok && failure.Status == http.StatusInternalServerError && !care.dryRun && !asks {
		fmt.Fprintln(o.cmd.ErrOrStderr(), "Cannot count what this removes:", printable(failure.Message))
		return reply.Plan, nil
	}
	if err != nil || !asks || !reply.Plan.Removes() {
		return reply.Plan, err
	}
	if err := o.showBeforeAsking(func(t *table) { renderTierPlan(t, reply.Plan) }); err != nil {
		return nil, err
	}
	return reply.Plan, care.confirmOnTerminal(o, question)
}

// showBeforeAsking prints what a question is about where the question goes.
func (o *operator) showBeforeAsking(render func(*table)) error {
	t := newTable(o.cmd.ErrOrStderr())
	render(t)
	t.row()
	return t.flush()
}

// renderTierOutcome ends the output of a change to tiers. The counts are left out if they
// have just been shown with a question.
func renderTierOutcome(t *table, o *operator, care *caution, plan *lifecycle.TierPlan) {
	if plan == nil || !care.dryRun && care.asksOnTerminal(o) && plan.Removes() {
		return
	}
	t.row()
	renderTierPlan(t, plan)
	if care.dryRun {
		t.section("This was a dry run, and nothing was changed.")
	}
}

func renderTierPlan(t *table, p *lifecycle.TierPlan) {
	if p.Tier.Name != "" {
		t.row("Tier " + string(p.Tier.Name) + ":")
		for _, limit := range p.Tier.Limits() {
			t.row("  " + limit + ".")
		}
		t.row()
	}
	t.row("Applies to:", plural(p.Keys, "key"))
	t.row("At once:", describeTally(p.AtOnce))
	if p.Events > 0 {
		t.row("From the audit trail:", "removes "+plural(p.Events, "event"))
	}
	t.row("At the next write or prune:", describeTally(p.AtNextWrite))
	if !p.Next.IsZero() {
		t.row("As time passes:", describeTally(p.Later)+", from "+moment(p.Next)+" on")
	}
	renderActions(t, p.Actions)
	if more := p.AtOnce.Removed.Count + p.AtOnce.RemovedMarkers - int64(len(p.Actions)); more > 0 {
		t.row("and " + count(more) + " more")
	}
	t.warnings(p.Warnings)
}

// describeTally puts a tally on one line, without what is zero.
func describeTally(tally lifecycle.Tally) string {
	var parts []string
	add := func(n int64, part string) {
		if n > 0 {
			parts = append(parts, part)
		}
	}
	add(tally.Removed.Count, "removes "+plural(tally.Removed.Count, "version")+" ("+size(tally.Removed.Bytes)+") for good")
	add(tally.RemovedMarkers, "removes "+plural(tally.RemovedMarkers, "delete marker"))
	add(tally.MarkedDeleted.Count, "marks "+plural(tally.MarkedDeleted.Count, "key")+" deleted")
	add(tally.Transitioned.Count, "transitions "+plural(tally.Transitioned.Count, "version"))
	add(tally.Aborted.Count, "aborts "+plural(tally.Aborted.Count, "upload"))
	if parts == nil {
		return "removes nothing"
	}
	return strings.Join(parts, ", ")
}
