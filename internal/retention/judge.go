package retention

import (
	"fmt"
	"slices"
	"time"

	"s3gateway/meta"
)

// smallObject is the size under which S3 makes no transition by default.
const smallObject = 128 << 10

// Action is what happens to a version or upload.
type Action string

// The actions.
const (
	// Remove takes a version or delete marker away for good.
	Remove Action = "remove"
	// Cover puts a delete marker on a current version, which becomes noncurrent.
	Cover Action = "mark-deleted"
	// Move changes a version's storage class.
	Move Action = "transition"
	// Abort ends a multipart upload.
	Abort Action = "abort"
)

// Cause is the rule or tier behind an action.
type Cause struct {
	Rule RuleID        `json:"rule,omitempty"`
	Tier meta.TierName `json:"tier,omitempty"`
	// Clause is the rule's action or the tier's limit.
	Clause string `json:"clause"`
}

// Label describes the cause.
func (c Cause) Label() string {
	if c.Tier != "" {
		return fmt.Sprintf("tier %s, %s", c.Tier, c.Clause)
	}
	return fmt.Sprintf("rule %s, %s", c.Rule, c.Clause)
}

func (r *Rule) cause(clause string) Cause     { return Cause{Rule: r.ID, Clause: clause} }
func (k KeyPolicy) cause(clause string) Cause { return Cause{Tier: k.Tier.Name, Clause: clause} }

// Step is an action that is due at some time, if nothing else changes first.
type Step struct {
	Action Action    `json:"action"`
	At     time.Time `json:"at"`
	// Class is where a Move goes.
	Class meta.StorageClass `json:"storage_class,omitzero"`
	Cause
	// Entry is the version's place in the history that was judged.
	Entry int `json:"-"`
}

// offer keeps the earliest of several reasons to do something.
func (s *Step) offer(at time.Time, action Action, cause Cause) {
	if s.Action == "" || at.Before(s.At) {
		s.Action, s.At, s.Cause = action, at, cause
	}
}

// Hold is what keeps a version from rules and tiers.
type Hold string

// The holds. Nothing is done to a pinned version. The others only prevent removal.
const (
	Pinned     Hold = "pinned"
	LegalHold  Hold = "under legal hold"
	Retained   Hold = "locked"
	InSnapshot Hold = "in a snapshot"
)

// HoldOf returns what holds a version, or "".
func (k KeyPolicy) HoldOf(v *meta.Version) Hold {
	switch {
	case v.Pinned:
		return Pinned
	case v.Lock.LegalHold == meta.HoldOn:
		return LegalHold
	case v.Lock.InForce(k.now):
		return Retained
	case k.Snapshot(v) != 0:
		return InSnapshot
	}
	return ""
}

// Counts reports whether an entry takes up one of the places that a limit leaves.
func (k KeyPolicy) Counts(v *meta.Version) bool { return !v.Marker && k.HoldOf(v) == "" }

// Moment is the circumstances of a judgement.
type Moment struct {
	Now time.Time
	// Partial says that the history has older entries than those given.
	Partial bool
	// Cap applies the tier's limit on versions, as a write or a prune does.
	Cap bool
}

// Judge returns the next steps of each entry of a history, which is given newest
// first. The steps come oldest entry first, which is the order to take them in:
// the newest delete marker goes last, and so never uncovers anything.
func (k KeyPolicy) Judge(history []meta.Version, m Moment) (steps []Step) {
	k.now = m.Now
	var newer int64
	var overCap []Step
	if m.Cap {
		overCap = k.OverCap(history, m.Now)
	}
	for i := range history {
		v := &history[i]
		if v.Pinned {
			continue
		}
		j := judgement{KeyPolicy: k, Moment: m, version: v}
		switch {
		case i > 0 && v.Marker:
			j.noncurrent(int64(i-1), &history[0])
		case i > 0:
			j.noncurrent(newer, &history[0])
			newer++
		case !v.Marker:
			j.current(k.CanDelete(history))
		case len(history) == 1 && !m.Partial:
			j.loneMarker()
		}
		if n := len(overCap) - 1; n >= 0 && overCap[n].Entry == i {
			j.end.offer(overCap[n].At, Remove, overCap[n].Cause)
			overCap = overCap[:n]
		}
		j.respectHolds()
		// A version that is about to be removed is not worth moving.
		if j.end.Action == Remove && (!j.end.At.After(j.move.At) || !j.end.At.After(m.Now)) {
			j.move = Step{}
		}
		for _, step := range []Step{j.end, j.move} {
			if step.Entry = i; step.Action != "" {
				steps = append(steps, step)
			}
		}
	}
	slices.Reverse(steps)
	return steps
}

// OverCap returns the removals that bring the newest part of a history, or all of
// it, within the tier's limit on versions. They come oldest first.
func (k KeyPolicy) OverCap(history []meta.Version, now time.Time) (steps []Step) {
	k.now = now
	room := k.Tier.MaxVersions
	for i := range history {
		if k.Tier.MaxVersions == 0 || !k.Counts(&history[i]) {
			continue
		}
		if room--; room < 0 {
			steps = append(steps, Step{Action: Remove, At: now, Cause: k.cause("max-versions"), Entry: i})
		}
	}
	slices.Reverse(steps)
	return steps
}

// CanDelete reports whether a key can be deleted without harm to a held version.
// While versioning is suspended, the delete marker replaces the null version.
func (k KeyPolicy) CanDelete(history []meta.Version) bool {
	return k.versioning != meta.VersioningSuspended ||
		!slices.ContainsFunc(history, func(v meta.Version) bool { return v.Null() && k.HoldOf(&v) != "" })
}

// deletion is what deleting a key does to its current version.
func (k KeyPolicy) deletion() Action {
	if k.versioning == meta.Unversioned {
		return Remove
	}
	return Cover
}

// Eviction is the step for a key that its folder has no more room for.
func (k KeyPolicy) Eviction(now time.Time) Step {
	return Step{Action: k.deletion(), At: now, Cause: k.cause("max-per-folder")}
}

// judgement gathers the reasons to end and to move one version.
type judgement struct {
	KeyPolicy
	Moment
	version   *meta.Version
	end, move Step
}

// respectHolds puts a removal off until locks and snapshots allow it.
func (j *judgement) respectHolds() {
	switch lock := j.version.Lock; {
	case j.end.Action != Remove:
	case lock.LegalHold == meta.HoldOn || j.Snapshot(j.version) != 0:
		j.end = Step{}
	case lock.InForce(j.end.At):
		j.end.At = lock.Until
	}
}

func (j *judgement) current(canDelete bool) {
	written, _ := j.version.LastWrite()
	for _, rule := range j.rules {
		if !rule.conditions().match(j.version) {
			continue
		}
		if e := rule.Expiration; e != nil && e.When != (When{}) && canDelete {
			j.end.offer(j.calendar.when(e.When, written), j.deletion(), rule.cause("Expiration"))
		}
		for _, t := range rule.Transitions {
			j.offerMove(j.calendar.when(t.When, written), t.StorageClass, rule, "Transition")
		}
	}
}

func (j *judgement) noncurrent(newer int64, newest *meta.Version) {
	since := j.version.LastSpan().To
	for _, rule := range j.rules {
		if !rule.conditions().match(j.version) {
			continue
		}
		if a := rule.NoncurrentVersionExpiration; a != nil && newer >= a.NewerNoncurrentVersions {
			j.end.offer(j.calendar.daysAfter(since, a.NoncurrentDays), Remove, rule.cause("NoncurrentVersionExpiration"))
		}
		for _, a := range rule.NoncurrentVersionTransitions {
			if newer >= a.NewerNoncurrentVersions && !j.version.Marker {
				j.offerMove(j.calendar.daysAfter(since, a.NoncurrentDays), a.StorageClass, rule, "NoncurrentVersionTransition")
			}
		}
	}
	if j.Tier.MaxAge > 0 {
		j.end.offer(j.calendar.after(since, j.Tier.MaxAge), Remove, j.cause("max-age"))
	}
	j.offerTrash(newest)
}

// loneMarker judges a delete marker that covers nothing.
func (j *judgement) loneMarker() {
	for _, rule := range j.rules {
		switch c := rule.conditions(); {
		case rule.removesLoneMarkers():
			j.end.offer(j.calendar.daysAfter(j.version.Modified, 0), Remove, rule.cause("ExpiredObjectDeleteMarker"))
		case rule.Expiration != nil && rule.Expiration.Days != nil && !c.bySize() && len(c.Tags) == 0:
			j.end.offer(j.calendar.daysAfter(j.version.Modified, *rule.Expiration.Days), Remove, rule.cause("Expiration"))
		}
	}
	j.offerTrash(j.version)
}

func (j *judgement) offerTrash(newest *meta.Version) {
	if newest.Marker && j.Tier.Trash > 0 {
		j.end.offer(j.calendar.after(newest.LastSpan().From, j.Tier.Trash), Remove, j.cause("trash"))
	}
}

// offerMove keeps the earliest transition, and of those that are due the coldest.
func (j *judgement) offerMove(at time.Time, class meta.StorageClass, rule *Rule, clause string) {
	anySize := rule.conditions().bySize() || j.minimumSize == VariesByClass && class >= meta.Glacier
	if class <= j.version.Class || j.version.Size < smallObject && !anySize {
		return
	}
	together := at.Equal(j.move.At) || !at.After(j.Now) && !j.move.At.After(j.Now)
	if j.move.Action == "" || together && class > j.move.Class || !together && at.Before(j.move.At) {
		j.move = Step{Action: Move, At: at, Class: class, Cause: rule.cause(clause)}
	}
}
