package console

import (
	"fmt"
	"strings"

	"github.com/dustin/go-humanize/english"

	"s3gateway/internal/admin"
	"s3gateway/internal/impact"
)

// lossesNamed is how many versions a confirmation names for each time at which some go.
const lossesNamed = 10

// describeImpact says in sentences what rules and tiers remove because of an action.
func describeImpact(r impact.Report) []string {
	var sentences []string
	add := func(when string, loss impact.Loss) {
		if loss.Count() > 0 {
			sentences = append(sentences, when+", rules and tiers "+describeLoss(loss)+nameLoss(loss)+".")
		}
	}
	add("At once", r.AtOnce)
	add("At the next write or prune", r.AtNextWrite)
	add("From "+moment(r.Next)+" on", r.Later)
	return sentences
}

func describeRelease(r admin.Release) []string {
	sentences := describeImpact(r.Impact)
	for _, warning := range r.Warnings {
		sentences = append(sentences, sentence(warning))
	}
	if len(sentences) == 0 {
		return []string{"As they are now, they remove nothing as a result."}
	}
	return sentences
}

func describeLoss(loss impact.Loss) string {
	var parts []string
	if loss.Removed.Count > 0 {
		parts = append(parts, fmt.Sprintf("destroy %s (%s) for good", english.Plural(int(loss.Removed.Count), "version", ""), size(loss.Removed.Bytes)))
	}
	if loss.MarkedDeleted.Count > 0 {
		parts = append(parts, "mark "+english.Plural(int(loss.MarkedDeleted.Count), "key", "")+" deleted")
	}
	return strings.Join(parts, " and ")
}

func nameLoss(loss impact.Loss) string {
	var names []string
	for _, a := range loss.Actions[:min(len(loss.Actions), lossesNamed)] {
		names = append(names, fmt.Sprintf("version %d of %q", a.Number, a.Key))
	}
	if len(names) == 0 {
		return ""
	}
	if loss.Count() > int64(len(names)) {
		names = append(names, "and more")
	}
	return ": " + strings.Join(names, ", ")
}
