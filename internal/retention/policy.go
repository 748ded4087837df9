package retention

import (
	"strings"
	"time"

	"s3gateway/internal/units"
	"s3gateway/meta"
)

// Policy is all that removes or moves a bucket's versions.
type Policy struct {
	// Rules is nil if the bucket has none.
	Rules *Rules
	Tiers []Assignment
	// Snapshots is in order of number.
	Snapshots  []Frozen
	Versioning meta.Versioning
	Calendar   Calendar
	// TiersSuspended keeps the tiers' names, and lifts their limits.
	TiersSuspended bool
	// Now says which locks have ended. With zero, none has.
	Now time.Time
}

// KeyPolicy is the part of a Policy that applies to one key.
type KeyPolicy struct {
	// Tier has the limits in force. Its name is empty if the key has no tier.
	Tier Tier
	// Folder is the set of keys that Tier.MaxPerFolder applies to, or nil.
	Folder *meta.Key

	key         meta.Key
	frozen      []Frozen
	rules       []*Rule
	minimumSize MinimumSize
	versioning  meta.Versioning
	calendar    Calendar
	now         time.Time
}

// For returns the policy of a key.
func (p Policy) For(key meta.Key) KeyPolicy {
	assigned := mostSpecific(p.Tiers, key)
	k := KeyPolicy{Tier: assigned.Tier, versioning: p.Versioning, calendar: p.Calendar, now: p.Now, key: key, frozen: p.Snapshots}
	// A key that ends in a slash stands for its folder, and is not in it.
	if cut := strings.LastIndexByte(string(key), '/') + 1; k.Tier.MaxPerFolder > 0 && cut < len(key) {
		// Keys of one folder that have different assignments are counted apart.
		k.Folder = new(key[:max(cut, len(assigned.Prefix))])
	}
	if p.TiersSuspended {
		k.Tier = Tier{Name: k.Tier.Name}
	}
	if p.Rules != nil {
		k.minimumSize = p.Rules.MinimumSize
		for i := range p.Rules.Rules {
			if rule := &p.Rules.Rules[i]; rule.covers(key) {
				k.rules = append(k.rules, rule)
			}
		}
	}
	return k
}

// AsOf returns the time as of which the policy was read.
func (k KeyPolicy) AsOf() time.Time { return k.now }

// Timed reports whether the passing of time can do anything to the key.
func (k KeyPolicy) Timed() bool { return len(k.rules) > 0 || k.Tier.MaxAge > 0 || k.Tier.Trash > 0 }

// Depth returns how many of the newest versions a write can bring closer to an
// action, not counting delete markers and held ones.
func (k KeyPolicy) Depth() int64 {
	var newer int64
	for _, rule := range k.rules {
		for _, a := range rule.noncurrentActions() {
			newer = max(newer, a.NewerNoncurrentVersions)
		}
	}
	return newer + 2
}

// Expiry returns when a rule deletes v while it is current, if one does.
func (k KeyPolicy) Expiry(v *meta.Version) (Step, bool) {
	if len(k.rules) == 0 {
		return Step{}, false
	}
	k.Tier = Tier{}
	for _, step := range k.Judge([]meta.Version{*v}, Moment{}) {
		if step.Action != Move {
			return step, true
		}
	}
	return Step{}, false
}

// Abortion returns when a rule aborts an upload, if one does.
func (k KeyPolicy) Abortion(u meta.Upload) (step Step, found bool) {
	for _, rule := range k.rules {
		if a := rule.AbortIncompleteMultipartUpload; a != nil {
			step.offer(k.calendar.daysAfter(u.Initiated, a.DaysAfterInitiation), Abort, rule.cause("AbortIncompleteMultipartUpload"))
		}
	}
	return step, step.Action != ""
}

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

// KeepsNewest returns a rule that would remove v as noncurrent, but spares a number
// of the newest such versions. The number is zero if there is none.
func (k KeyPolicy) KeepsNewest(v *meta.Version) (RuleID, int64) {
	for _, rule := range k.rules {
		if a := rule.NoncurrentVersionExpiration; a != nil && a.NewerNoncurrentVersions > 0 && rule.conditions().match(v) {
			return rule.ID, a.NewerNoncurrentVersions
		}
	}
	return "", 0
}
