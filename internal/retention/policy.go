package retention

import (
	"strings"
	"time"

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
