// Package impact says what rules and tiers destroy because of a command that removes nothing
// itself: a restore, an unpin, or the deletion of a snapshot. It compares two forecasts of
// each key, one without the command and one with it.
package impact

import (
	"slices"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// maxNamed bounds the actions that a Loss names. A restore job keeps them in the index.
const maxNamed = 100

// Action is the removal of a version, or the deletion of its key.
type Action struct {
	retention.Event
	Number meta.VersionNumber `json:"version,omitzero"`
}

// Loss counts actions, and names the first.
type Loss struct {
	// Removed are versions that go for good.
	Removed meta.Amount `json:"removed"`
	// MarkedDeleted are current versions that get a delete marker.
	MarkedDeleted meta.Amount `json:"marked_deleted"`
	Actions       []Action    `json:"actions,omitempty"`
}

// Count returns the number of actions.
func (l Loss) Count() int64 { return l.Removed.Count + l.MarkedDeleted.Count }

// Add counts an event on one of a history's versions. The history may be unknown.
func (l *Loss) Add(e retention.Event, history []meta.Version) {
	if e.Action == retention.Cover {
		l.MarkedDeleted.Add(e.Size)
	} else {
		l.Removed.Add(e.Size)
	}
	if len(l.Actions) == maxNamed {
		return
	}
	action := Action{Event: e}
	at := slices.IndexFunc(history, func(v meta.Version) bool { return v.ID() == e.Version })
	if at >= 0 {
		action.Number = history[at].Number
	}
	l.Actions = append(l.Actions, action)
}

// Report is what goes, or goes sooner, because of a command.
type Report struct {
	AtOnce Loss `json:"at_once"`
	// AtNextWrite is over a limit on counts, and waits for a write or a prune.
	AtNextWrite Loss `json:"at_next_write"`
	// Later ages out from the time Next on, if nothing is written. It may overlap AtNextWrite.
	Later Loss      `json:"later"`
	Next  time.Time `json:"next,omitzero"`
}

// IsZero reports whether nothing goes.
func (r Report) IsZero() bool { return r.AtOnce.Count()+r.AtNextWrite.Count()+r.Later.Count() == 0 }

// Hide takes out the names of some keys, and leaves the counts.
func (r *Report) Hide(hidden func(meta.Key) bool) {
	for _, loss := range []*Loss{&r.AtOnce, &r.AtNextWrite, &r.Later} {
		loss.Actions = slices.DeleteFunc(loss.Actions, func(a Action) bool { return hidden(a.Key) })
	}
}

// Forecast is what happens to a key if nobody touches it, and what a prune would do to it now.
type Forecast struct{ Untouched, Pruned []retention.Event }

// AddKey counts how a key's forecast with the command is worse than that without it.
func (r *Report) AddKey(history []meta.Version, without, with Forecast, now time.Time) {
	anyway := timesOf(without.Untouched)
	for _, e := range with.Untouched {
		at, happens := anyway[outcomeOf(e)]
		switch {
		case !loses(e) || happens && !at.After(e.At):
		case !e.At.After(now):
			r.AtOnce.Add(e, history)
		default:
			r.Later.Add(e, history)
			if r.Next.IsZero() || e.At.Before(r.Next) {
				r.Next = e.At
			}
		}
	}
	unpruned, prunedAnyway := timesOf(with.Untouched), timesOf(without.Pruned)
	for _, e := range with.Pruned {
		at, happens := unpruned[outcomeOf(e)]
		_, waitedBefore := prunedAnyway[outcomeOf(e)]
		if loses(e) && !waitedBefore && (!happens || at.After(now)) {
			r.AtNextWrite.Add(e, history)
		}
	}
}

// loses leaves out transitions and delete markers, with which no content goes.
func loses(e retention.Event) bool {
	return !e.Marker && (e.Action == retention.Remove || e.Action == retention.Cover)
}

// outcome is an event without its time and cause.
type outcome struct {
	version meta.VersionID
	action  retention.Action
}

func outcomeOf(e retention.Event) outcome { return outcome{e.Version, e.Action} }

func timesOf(events []retention.Event) map[outcome]time.Time {
	times := make(map[outcome]time.Time, len(events))
	for _, e := range events {
		times[outcomeOf(e)] = e.At
	}
	return times
}
