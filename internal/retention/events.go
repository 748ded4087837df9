package retention

import (
	"cmp"
	"time"

	"s3gateway/internal/units"
	"s3gateway/meta"
)

const defaultEventAge = units.Duration(90 * units.Day)

func (c Calendar) eventHorizon(t Tier, now time.Time) time.Time {
	now = now.Truncate(time.Millisecond)
	return now.Add(now.Sub(c.after(now, cmp.Or(t.EventAge, defaultEventAge))))
}

// EventHorizon returns the time up to which the key's events have aged out.
func (k KeyPolicy) EventHorizon() time.Time { return k.calendar.eventHorizon(k.Tier, k.now) }

// EventHorizon returns the latest horizon that any of the bucket's keys can have.
func (p Policy) EventHorizon() time.Time {
	horizon := p.For("").EventHorizon()
	for _, a := range p.Tiers {
		if other := p.Calendar.eventHorizon(a.Tier, p.Now); other.After(horizon) {
			horizon = other
		}
	}
	return horizon
}

// TrashEnded reports whether a key's newest entry is a delete marker that has been
// there for the tier's trash time.
func (k KeyPolicy) TrashEnded(newest *meta.Version) bool {
	return newest.Marker && k.Tier.Trash > 0 && !k.now.Before(k.calendar.after(newest.LastSpan().From, k.Tier.Trash))
}
