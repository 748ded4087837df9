package retention

import (
	"time"

	"s3gateway/internal/units"
)

// Calendar counts days. Its zero value is the real one; any other is the length
// of a shortened day, for tests.
type Calendar time.Duration

// latest is when things happen that would be later still. Dates end soon after.
func latest() time.Time { return time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC) }

// daysAfter adds days and, as S3 does, goes on to the next midnight UTC. A
// shortened day has no midnight.
func (c Calendar) daysAfter(t time.Time, days int64) time.Time {
	millis := t.UnixMilli() + days*time.Duration(c).Milliseconds()
	if c == 0 {
		millis = t.Truncate(units.Day).UnixMilli() + (days+1)*units.Day.Milliseconds()
	}
	return time.UnixMilli(min(millis, latest().UnixMilli())).UTC()
}

// after adds one of a tier's durations, which are exact.
func (c Calendar) after(t time.Time, d units.Duration) time.Time {
	length := time.Duration(d)
	if c != 0 {
		length = length/units.Day*time.Duration(c) + min(length%units.Day, time.Duration(c))
	}
	return t.Add(length).Truncate(time.Millisecond)
}

func (c Calendar) when(w When, written time.Time) time.Time {
	switch {
	case w.Days != nil:
		return c.daysAfter(written, *w.Days)
	case w.Date.After(written):
		return *w.Date
	}
	return written
}
