package engine

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"s3gateway/meta"
)

// SourceState is what can change of a version at an import's source.
type SourceState struct {
	// Lock has the parts that could be read.
	Lock meta.Lock
	// Tags count only if TagsKnown.
	Tags      meta.Tags
	TagsKnown bool
}

// Refreshed is what Refresh did.
type Refreshed struct {
	// Found says that the imported version is still here.
	Found   bool
	Changed bool
	// StrongerHere says that it keeps a lock that the source has lifted or shortened.
	StrongerHere bool
	// Conflict is why a part of the source's state was not taken. The rest was.
	Conflict error
}

// Refresh brings an imported version's lock and tags up to date. It never loosens the
// lock, and never overwrites tags that a client has set here.
func (i *Importer) Refresh(entry meta.SourceEntry, source SourceState) (done Refreshed, err error) {
	k, err := i.keyFor(entry.Key)
	if err != nil {
		return done, err
	}
	admission, err := k.Admission(entry)
	if err != nil || admission.Standing != meta.Taken {
		return done, err
	}
	v, found, err := k.Find(entry.ID)
	if err != nil || !found || !v.Imported() {
		return done, err
	}
	was := v
	done.Found = true
	if checkLockable(k.bucket, source.Lock) != nil {
		done.Conflict = &ImportConflict{"the version now has Object Lock, and " + ErrLockDisabled.Error()}
	} else {
		v.Lock, done.Conflict = tightenLock(v.Lock, source.Lock, k.now)
		done.StrongerHere = v.Lock.LegalHold == meta.HoldOn && source.Lock.LegalHold != meta.HoldOn ||
			!covers(source.Lock.Retention, v.Lock.Retention, k.now)
	}
	if source.TagsKnown && !sameTags(v.Tags, source.Tags) {
		imported, err := k.importedTags(&v)
		switch {
		case err != nil:
			return done, err
		case sameTags(imported, v.Tags):
			v.Tags = source.Tags
		case !sameTags(imported, source.Tags) && done.Conflict == nil:
			done.Conflict = &ImportConflict{"its tags were changed both here and at the source, and those set here are kept"}
		}
	}
	events := changeEvents(&was, &v)
	if len(events) == 0 {
		return done, nil
	}
	done.Changed = true
	return done, k.saveRefreshed(&v, events)
}

func (k *keyTx) saveRefreshed(v *meta.Version, events []meta.Event) error {
	if err := k.Update(*v); err != nil {
		return err
	}
	for _, event := range events {
		if err := k.record(v, event); err != nil {
			return err
		}
	}
	// It may be an old version, and only a look at the whole history shows what rules do to that.
	k.filing.Due = sooner(k.filing.Due, k.now)
	return k.finish()
}

// changeEvents returns the events that a client would have caused with the same changes.
func changeEvents(was, v *meta.Version) (events []meta.Event) {
	if was.Lock.Mode != v.Lock.Mode || !was.Lock.Until.Equal(v.Lock.Until) {
		events = append(events, meta.Event{Action: meta.MetadataChanged, Detail: "retention"})
	}
	if was.Lock.LegalHold != v.Lock.LegalHold {
		events = append(events, meta.Event{Action: meta.MetadataChanged, Detail: "legal hold"})
	}
	if !sameTags(was.Tags, v.Tags) {
		events = append(events, meta.Event{Action: meta.MetadataChanged, Detail: "tags", OldTags: was.Tags, NewTags: v.Tags})
	}
	return events
}

// tightenLock returns the stronger parts of two locks. Where one retention is stricter and the
// other longer, it keeps the one here and reports a conflict: a mix of the two would be a
// compliance lock that nobody has asked for, and that nobody could undo.
func tightenLock(here, source meta.Lock, now time.Time) (meta.Lock, error) {
	if here.LegalHold != meta.HoldOn {
		here.LegalHold = cmp.Or(source.LegalHold, here.LegalHold)
	}
	switch {
	case source.Mode == "":
	case covers(source.Retention, here.Retention, now):
		here.Retention = source.Retention
	case !covers(here.Retention, source.Retention, now):
		return here, &ImportConflict{fmt.Sprintf("its retention is %s until %s at the source, and %s until %s here: set one here that covers both",
			source.Mode, source.Until.Format(time.RFC3339), here.Mode, here.Until.Format(time.RFC3339))}
	}
	return here, nil
}

// covers reports whether retention a forbids, from now on, all that b forbids.
func covers(a, b meta.Retention, now time.Time) bool {
	if !b.InForce(now) {
		return true
	}
	return (a.Mode == b.Mode || a.Mode == meta.Compliance) && !a.Until.Before(b.Until)
}

// importedTags returns the tags that an import last gave a version. The key's events tell
// what clients have done to them since.
func (k *keyTx) importedTags(v *meta.Version) (meta.Tags, error) {
	tags := v.Tags
	err := k.WalkKeyEvents(k.bucket.Object(k.key), meta.Place{}, func(_ meta.Object, e *meta.Event) error {
		switch {
		case e.Seq < v.Seq:
			return meta.ErrStop
		case e.Number != v.Number || e.Action != meta.MetadataChanged || slices.Equal(e.OldTags, e.NewTags):
			return nil
		case e.Source == importSource:
			return meta.ErrStop
		}
		tags = e.OldTags
		return nil
	})
	return tags, err
}

// sameTags ignores their order, which servers do not keep.
func sameTags(a, b meta.Tags) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(tag meta.Tag) bool { return !slices.Contains(b, tag) })
}
