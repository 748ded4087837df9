package console

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"s3gateway/internal/admin"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

type tiersView struct {
	lifecycle.Tiers
	Status lifecycle.Status
	// Form has the tier that is being defined or changed.
	Form url.Values
}

// tierLimits says what a tier removes.
func tierLimits(t retention.Tier) []string { return t.Limits() }

// Removable reports whether a tier can be removed, or is a built-in one that can be reset.
func (view tiersView) Removable(t retention.Tier) bool {
	builtIn, found := findTier(lifecycle.Tiers{Tiers: retention.BuiltInTiers()}, string(t.Name))
	if found {
		return builtIn != t
	}
	return !slices.ContainsFunc(view.Assignments, func(a lifecycle.Assignment) bool { return a.Tier == t.Name })
}

func findTier(tiers lifecycle.Tiers, name string) (retention.Tier, bool) {
	at := slices.IndexFunc(tiers.Tiers, func(t retention.Tier) bool { return string(t.Name) == name })
	if at < 0 {
		return retention.Tier{}, false
	}
	return tiers.Tiers[at], true
}

func tierForm(t retention.Tier) url.Values {
	form := url.Values{"name": {string(t.Name)}}
	for name, n := range map[string]int64{"max_versions": t.MaxVersions, "max_per_folder": t.MaxPerFolder} {
		if n != 0 {
			form.Set(name, strconv.FormatInt(n, 10))
		}
	}
	for name, d := range map[string]units.Duration{"max_age": t.MaxAge, "trash": t.Trash, "event_age": t.EventAge} {
		if d != 0 {
			form.Set(name, d.String())
		}
	}
	return form
}

func tiersPage(v *visit) error {
	tiers, err := get[lifecycle.Tiers](v, "/tiers")
	status, statusErr := get[lifecycle.Status](v, "/lifecycle/status")
	if err := cmp.Or(err, statusErr); err != nil {
		return err
	}
	view := tiersView{tiers, status, v.form}
	if tier, found := findTier(tiers, v.query.Get("edit")); found {
		view.Form = tierForm(tier)
	}
	return render(v, "tiers", "Tiers", view)
}

func assignee(a lifecycle.Assignment) string {
	if a.User != "" {
		return "all buckets of " + string(a.User)
	}
	return a.Label()
}

func setTier(v *visit) error {
	f := fields{Values: v.form}
	t := retention.Tier{
		Name: meta.TierName(f.word("name")), MaxVersions: f.numberOrZero("max_versions", "Versions"), MaxPerFolder: f.numberOrZero("max_per_folder", "Keys in a folder"),
		MaxAge: f.duration("max_age", "Age of old versions"), Trash: f.duration("trash", "Time in the trash"), EventAge: f.duration("event_age", "Age of events"),
	}
	tiers, err := get[lifecycle.Tiers](v, "/tiers")
	if err := cmp.Or(err, f.err); err != nil {
		return err
	}
	var affected []string
	for _, a := range tiers.Assignments {
		if a.Tier == t.Name {
			affected = append(affected, "It applies to "+assignee(a))
		}
	}
	change := lifecycle.TierChange{Name: t.Name, MaxVersions: &t.MaxVersions, MaxAge: &t.MaxAge, Trash: &t.Trash, MaxPerFolder: &t.MaxPerFolder, EventAge: &t.EventAge}
	if len(affected) > 0 && !v.confirmed() {
		reply, err := post[admin.Planned](v, "/tiers", admin.TierRequest{TierChange: change, DryRun: true})
		if err != nil {
			return err
		}
		return v.confirm(confirmation{
			Title: "Change a tier that is in use?", Subject: string(t.Name), Verb: "Change tier", Back: "/tiers",
			Consequences: slices.Concat(t.Limits(), affected, tierConsequences(reply.Plan)),
		})
	}
	if _, err := post[none](v, "/tiers", change); err != nil {
		return err
	}
	return v.done("/tiers", "The tier was saved.")
}

func assignTier(v *visit) error {
	f := fields{Values: v.form}
	a := lifecycle.Assignment{Tier: meta.TierName(f.word("tier")), Path: f.path(""), User: meta.UserID(f.word("user"))}
	tiers, err := get[lifecycle.Tiers](v, "/tiers")
	tier, found := findTier(tiers, string(a.Tier))
	switch err := cmp.Or(err, f.err); {
	case err != nil:
		return err
	case !found:
		return invalid("There is no tier %q.", a.Tier)
	case (a.User == "") == (a.Bucket == ""):
		return invalid("Name either a bucket or a user.")
	}
	return v.assign(a, confirmation{Title: "Assign the tier " + string(a.Tier) + "?", Verb: "Assign tier", Consequences: tier.Limits()})
}

func unassignTier(v *visit) error {
	f := fields{Values: v.query}
	a := lifecycle.Assignment{Tier: retention.NoTier, Path: f.path(""), User: meta.UserID(f.word("user"))}
	if f.err != nil {
		return f.err
	}
	return v.assign(a, confirmation{Title: "Take the tier away?", Verb: "Take it away", Consequences: []string{
		"The tier of a shorter prefix, of the bucket or of its owner applies instead, if there is one. If that is stricter, it destroys what this one has kept.",
	}})
}

func (v *visit) assign(a lifecycle.Assignment, question confirmation) error {
	if !v.confirmed() {
		reply, err := post[admin.Planned](v, "/tiers/assign", admin.AssignRequest{Assignment: a, DryRun: true})
		if err != nil {
			return err
		}
		question.Consequences = append(question.Consequences, tierConsequences(reply.Plan)...)
		question.Subject, question.Back = assignee(a), "/tiers"
		return v.confirm(question)
	}
	if _, err := post[none](v, "/tiers/assign", a); err != nil {
		return err
	}
	return v.done("/tiers", "The assignment was changed.")
}

func removeTier(v *visit) error {
	req := admin.RemoveTierRequest{Name: meta.TierName(v.query.Get("name")), DryRun: !v.confirmed()}
	reply, err := post[admin.RemoveTierReply](v, "/tiers/remove", req)
	switch {
	case err != nil:
		return err
	case v.confirmed() && reply.Reset:
		return v.done("/tiers", "The tier has its built-in limits again.")
	case v.confirmed():
		return v.done("/tiers", "The tier was removed.")
	case reply.Reset:
		return v.confirm(confirmation{
			Title: "Give this tier its built-in limits back?", Subject: string(req.Name), Verb: "Reset tier", Back: "/tiers",
			Consequences: append(reply.Plan.Tier.Limits(), tierConsequences(reply.Plan)...),
		})
	}
	return v.confirm(confirmation{
		Title: "Remove this tier?", Subject: string(req.Name), Verb: "Remove tier", Back: "/tiers",
		Consequences: []string{"It is assigned nowhere, so no object is affected."},
	})
}

func prune(v *visit) error {
	f := fields{Values: v.form}
	req := lifecycle.PruneRequest{Path: f.path("prune_"), DryRun: !v.confirmed(), Detach: v.confirmed()}
	if f.err != nil {
		return f.err
	}
	plan, err := post[admin.PruneReply](v, "/prune", req)
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return v.done("/tiers", "The prune has started, and goes on in the background.")
	case plan.Tally == lifecycle.Tally{}:
		return v.done("/tiers", "There is nothing to prune.")
	}
	return v.confirm(confirmation{Title: "Prune now?", Subject: req.Label(), Verb: "Prune", Back: "/tiers", Consequences: append([]string{
		fmt.Sprintf("%s and %s will be destroyed for good.", amount(plan.Removed, "version"), plural(plan.RemovedMarkers, "delete marker")),
		fmt.Sprintf("%s will be marked as deleted, and %s aborted.", amount(plan.MarkedDeleted, "object"), amount(plan.Aborted, "upload")),
	}, namedKeys(plan.Actions)...)})
}

// tierConsequences says what a change to tiers will remove, and when.
func tierConsequences(p *lifecycle.TierPlan) []string {
	lines := []string{
		fmt.Sprintf("Of %s, %s and %s will be destroyed for good at once.", plural(p.Keys, "key"), amount(p.AtOnce.Removed, "version"), plural(p.AtOnce.RemovedMarkers, "delete marker")),
	}
	lines = append(lines, namedKeys(p.Actions)...)
	if p.Events > 0 {
		lines = append(lines, plural(p.Events, "event")+" of the audit trail will be removed at once.")
	}
	if p.AtNextWrite != (lifecycle.Tally{}) {
		lines = append(lines, fmt.Sprintf("At the next write or prune, %s will be destroyed for good, and %s marked as deleted.",
			amount(p.AtNextWrite.Removed, "version"), amount(p.AtNextWrite.MarkedDeleted, "object")))
	}
	if !p.Next.IsZero() {
		lines = append(lines, fmt.Sprintf("From %s on, %s will be destroyed as they age.", moment(p.Next), amount(p.Later.Removed, "version")))
	}
	return append(lines, p.Warnings...)
}

// namedKeys returns a sentence that names the first keys of some actions, or none without actions.
func namedKeys(actions []retention.Event) []string {
	const most = 10
	var keys []string
	for _, e := range actions {
		keys = append(keys, "“"+string(e.Key)+"”")
	}
	keys = slices.Compact(keys)
	if len(keys) == 0 {
		return nil
	}
	return []string{"Among the keys: " + strings.Join(keys[:min(len(keys), most)], ", ")}
}
