package console

import (
	"fmt"
	"strings"

	"s3gateway/internal/layout"
	"s3gateway/internal/usage"
	"s3gateway/migration"
)

// planner is the form for a migration, with its plan once that was asked for.
type planner struct {
	Store   usage.Report
	Formats []layout.Format
	Plan    *migration.Plan
	Stamp   string
}

// goalWords says what a migration changes.
func goalWords(g migration.Goal) string {
	var parts []string
	if g.Format != 0 {
		parts = append(parts, "to format "+formatName(g.Format))
	}
	if g.From != "" {
		parts = append(parts, fmt.Sprint("from back end ", g.From))
	}
	if g.Backend != "" {
		parts = append(parts, fmt.Sprint("to back end ", g.Backend))
	}
	if g.Rekey {
		parts = append(parts, "under the active master key")
	}
	return strings.Join(parts, ", ")
}

func (v *visit) showPlanner(p planner) (err error) {
	if p.Store, err = v.storeUsage(); err != nil {
		return err
	}
	p.Formats = []layout.Format{layout.Plain, layout.Compressed, layout.Encrypted, layout.Archive}
	return render(v, "migration-plan", "New migration", p)
}

func planPage(v *visit) error { return v.showPlanner(planner{}) }

// submitPlan starts a migration only when it is the one whose plan was shown.
func submitPlan(v *visit) error {
	f := fields{Values: v.form}
	req := migration.Request{Path: f.path(""), Rate: f.rate(), Goal: migration.Goal{
		Format:  layout.Format(min(f.numberOrZero("format", "The format"), 255)),
		Backend: layout.BackendName(f.word("to")), From: layout.BackendName(f.word("from")), Rekey: f.Has("rekey"),
	}}
	if f.err != nil {
		return f.err
	}
	stamp, accepted := v.review("")
	if accepted {
		status, err := post[migration.Status](v, "/migrations", req)
		if err != nil {
			return err
		}
		return v.redirect(link("/migrations/" + status.ID.String()))
	}
	plan, err := post[migration.Plan](v, "/migrations/plan", req)
	if err != nil {
		return err
	}
	return v.showPlanner(planner{Plan: &plan, Stamp: stamp})
}
