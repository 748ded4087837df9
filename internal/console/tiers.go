package console

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"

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
func tierLimits(t retention.Tier) (limits []string) {
	add := func(set bool, format, value string) {
		if set {
			limits = append(limits, fmt.Sprintf(format, value))
		}
	}
	add(t.MaxVersions > 0, "Keeps %s of a key, and destroys older ones", plural(t.MaxVersions, "version"))
	add(t.MaxAge > 0, "Destroys versions that have been noncurrent for %s", t.MaxAge.String())
	add(t.Trash > 0, "Destroys keys that have been deleted for %s", t.Trash.String())
	add(t.MaxPerFolder > 0, "Keeps the newest %s of a folder, and deletes the rest", plural(t.MaxPerFolder, "key"))
	add(t.EventAge > 0, "Keeps the audit trail for %s", t.EventAge.String())
	if limits == nil {
		return []string{"Removes no version"}
	}
	return limits
}

const whenTiersAct = "Limits on age act at once, also on what is already old. Limits on counts act at a key's next write, or at a prune."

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
	if len(affected) > 0 && !v.confirmed() {
		return v.confirm(confirmation{
			Title: "Change a tier that is in use?", Subject: string(t.Name), Verb: "Change tier", Back: "/tiers",
			Consequences: slices.Concat(tierLimits(t), affected, []string{whenTiersAct}),
		})
	}
	change := lifecycle.TierChange{Name: t.Name, MaxVersions: &t.MaxVersions, MaxAge: &t.MaxAge, Trash: &t.Trash, MaxPerFolder: &t.MaxPerFolder, EventAge: &t.EventAge}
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
	return v.assign(a, confirmation{Title: "Assign the tier " + string(a.Tier) + "?", Verb: "Assign tier", Consequences: append(tierLimits(tier), whenTiersAct)})
}

func unassignTier(v *visit) error {
	f := fields{Values: v.query}
	a := lifecycle.Assignment{Tier: retention.NoTier, Path: f.path(""), User: meta.UserID(f.word("user"))}
	if f.err != nil {
		return f.err
	}
	return v.assign(a, confirmation{Title: "Take the tier away?", Verb: "Take it away", Consequences: []string{
		"The tier of a shorter prefix, of the bucket or of its owner applies instead, if there is one. If that is stricter, it destroys what this one has kept.", whenTiersAct,
	}})
}

func (v *visit) assign(a lifecycle.Assignment, question confirmation) error {
	if !v.confirmed() {
		question.Subject, question.Back = assignee(a), "/tiers"
		return v.confirm(question)
	}
	if _, err := post[none](v, "/tiers/assign", a); err != nil {
		return err
	}
	return v.done("/tiers", "The assignment was changed.")
}

func prune(v *visit) error {
	f := fields{Values: v.form}
	req := lifecycle.PruneRequest{Path: f.path("prune_"), DryRun: !v.confirmed(), Detach: v.confirmed()}
	if f.err != nil {
		return f.err
	}
	tally, err := post[lifecycle.Tally](v, "/prune", req)
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return v.done("/tiers", "The prune has started, and goes on in the background.")
	case tally == lifecycle.Tally{}:
		return v.done("/tiers", "There is nothing to prune.")
	}
	return v.confirm(confirmation{Title: "Prune now?", Subject: req.Label(), Verb: "Prune", Back: "/tiers", Consequences: []string{
		fmt.Sprintf("%s and %s will be destroyed for good.", amount(tally.Removed, "version"), plural(tally.RemovedMarkers, "delete marker")),
		fmt.Sprintf("%s will be marked as deleted, and %s aborted.", amount(tally.MarkedDeleted, "object"), amount(tally.Aborted, "upload")),
	}})
}
