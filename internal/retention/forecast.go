package retention

import (
	"math"
	"slices"
	"time"

	"s3gateway/meta"
)

// exactRounds bounds a forecast's work on a long history. After that many moments
// it takes all foreseen steps at once, as if none of them affected another.
const exactRounds = 200

// Event is a step that was or would be taken, with what it is taken on.
type Event struct {
	Key meta.Key `json:"key"`
	// Version is set unless it is an Abort, and Upload if it is.
	Version meta.VersionID `json:"version_id,omitempty"`
	Upload  meta.UploadID  `json:"upload_id,omitempty"`
	Marker  bool           `json:"delete_marker,omitempty"`
	Size    int64          `json:"size"`
	Step
}

// Events returns what a step amounts to. In a bucket whose versioning is
// suspended, covering a key also removes its null version, which may be nil.
func (k KeyPolicy) Events(key meta.Key, step Step, v, null *meta.Version) []Event {
	on := func(v *meta.Version, action Action) Event {
		step.Action = action
		return Event{Key: key, Version: v.ID(), Marker: v.Marker, Size: v.Size, Step: step}
	}
	switch {
	case step.Action != Cover || k.versioning != meta.VersioningSuspended || null == nil:
		return []Event{on(v, step.Action)}
	case v.Null():
		return []Event{on(v, Remove)}
	}
	return []Event{on(null, Remove), on(v, Cover)}
}

// Outlook says what a forecast assumes.
type Outlook struct {
	// Until is the last moment of interest, or zero for all time.
	Now, Until time.Time
	// Cap and Evict apply the tier's limits on versions and folders now.
	Cap, Evict bool
}

// Forecast returns what will happen to a whole history, given newest first, if
// nobody touches the key and the server runs on time. It plays the steps through,
// since one leads to another: an expired version becomes noncurrent, and so on.
func (k KeyPolicy) Forecast(key meta.Key, history []meta.Version, o Outlook) []Event {
	f := forecast{KeyPolicy: k, key: key, history: slices.Clone(history)}
	if o.Until.IsZero() {
		o.Until = latest()
	}
	for round, now := 0, o.Now; ; round++ {
		steps := k.Judge(f.history, Moment{Now: now, Cap: o.Cap && round == 0})
		next, found := Earliest(steps)
		if o.Evict && (!found || next.After(now)) {
			if o.Evict = false; len(f.history) > 0 && !f.history[0].Marker && k.CanDelete(f.history) {
				f.take([]Step{k.Eviction(now)}, now)
				continue
			}
		}
		if !found || next.After(o.Until) && next.After(now) {
			return f.events
		}
		if next.After(now) {
			now = next
			steps = k.Judge(f.history, Moment{Now: now})
		}
		horizon := now
		if round >= exactRounds {
			horizon = o.Until
		}
		f.take(slices.DeleteFunc(steps, func(s Step) bool { return s.At.After(horizon) }), now)
	}
}

// Earliest returns when the first of some steps is due.
func Earliest(steps []Step) (time.Time, bool) {
	if len(steps) == 0 {
		return time.Time{}, false
	}
	return slices.MinFunc(steps, func(a, b Step) int { return a.At.Compare(b.At) }).At, true
}

type forecast struct {
	KeyPolicy
	key     meta.Key
	history []meta.Version
	events  []Event
}

func (f *forecast) take(steps []Step, now time.Time) {
	removed := make(map[int]bool)
	var marker []meta.Version
	for _, step := range steps {
		if step.At.Before(now) {
			step.At = now
		}
		v := &f.history[step.Entry]
		var null *meta.Version
		switch step.Action {
		case Move:
			v.Class = step.Class
		case Cover:
			last := v.LastSpan()
			last.To, last.ToEpoch = step.At, math.MaxUint64
			v.Spans = append(slices.Clone(v.Spans[:max(0, len(v.Spans)-1)]), last)
			marker = []meta.Version{{Summary: meta.Summary{Marker: true, Modified: step.At}, Spans: []meta.Span{{From: step.At}}}}
			if at := slices.IndexFunc(f.history, func(v meta.Version) bool { return v.Null() }); at >= 0 && !removed[at] && f.versioning == meta.VersioningSuspended {
				null, removed[at] = &f.history[at], true
			}
		default:
			removed[step.Entry] = true
		}
		// A marker that the forecast itself made up has no id to report.
		if v.Seq != 0 {
			f.events = append(f.events, f.Events(f.key, step, v, null)...)
		}
	}
	for i, v := range f.history {
		if !removed[i] {
			marker = append(marker, v)
		}
	}
	f.history = marker
}
