package engine

import (
	"errors"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

const (
	// trimsPerTransaction bounds what one write removes. A longer backlog, after a
	// limit was lowered, is left to the cleaner.
	trimsPerTransaction = 128
	// lookahead bounds how much history a write reads to see what is due next.
	lookahead = 512
)

// finish saves the key, and queues it for the next thing that its policy does.
//
// A change brings only the newest few entries closer to an action. The others
// were queued for when they were among those, so that time still stands.
func (k *keyTx) finish() error {
	if !k.rules.Timed() {
		return k.save(time.Time{})
	}
	var top []meta.Version
	wanted := k.rules.Depth()
	err := k.Walk(func(v *meta.Version) error {
		if top = append(top, *v); k.rules.Counts(v) {
			wanted--
		}
		if wanted == 0 || len(top) == lookahead {
			return meta.ErrStop
		}
		return nil
	})
	if err != nil {
		return err
	}
	versions, markers := k.Count()
	partial := int64(len(top)) < versions+markers
	due, _ := retention.Earliest(k.rules.Judge(top, retention.Moment{Now: k.now, Partial: partial}))
	switch {
	case partial && wanted > 0:
		due = k.now
	case partial:
		due = sooner(due, k.filing.Due)
	}
	return k.save(due)
}

// sooner returns the earlier of two times, of which a zero one is never.
func sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// save saves the key, to be looked at again at a time, which may be zero.
func (k *keyTx) save(due time.Time) error {
	if k.filing.Trim {
		due = sooner(due, k.now)
	}
	// New entries never go behind the present, where the cleaner has already been.
	if was := k.Filing().Due; !due.IsZero() && !due.After(k.now) {
		due = sooner(k.now, was)
	}
	newest, _ := k.Newest()
	k.filing.Tier, k.filing.Due = k.rules.Tier.Name, due
	if k.filing.InFolder = k.rules.Folder != nil && !newest.Pinned; k.filing.InFolder {
		k.filing.Folder = *k.rules.Folder
	}
	err := k.Save(k.filing)
	k.filing = k.Filing()
	return err
}

// finishTrimmed is finish after a write, which applies the tier's limits on counts.
func (k *keyTx) finishTrimmed() (err error) {
	if k.filing.Trim, err = k.trimVersions(); err != nil {
		return err
	}
	_, err = k.finishInFolder("", true)
	return err
}

// finishInFolder is finish, and then evicts keys with a prefix that the folder
// has no room for. It reports whether it left some, and with handOver it queues
// the key for that.
func (k *keyTx) finishInFolder(prefix meta.Key, handOver bool) (more bool, err error) {
	if err := k.finish(); err != nil || k.rules.Tier.MaxPerFolder == 0 || k.rules.Folder == nil {
		return false, err
	}
	evicted, more, err := k.folderSurplus(prefix)
	if more && handOver && err == nil {
		k.filing.Trim = true
		err = k.finish()
	}
	// The key itself may be among them, which is why it has been saved by now.
	for _, key := range evicted {
		err = errors.Join(err, k.evict(key, !handOver))
	}
	return more, err
}

// trimVersions removes the oldest versions that are over the cap, and reports
// whether it left some.
func (k *keyTx) trimVersions() (more bool, err error) {
	left, _ := k.Count()
	limit := k.rules.Tier.MaxVersions
	if limit == 0 || left <= limit {
		return false, nil
	}
	var history []meta.Version
	var counted int64
	err = k.Walk(func(v *meta.Version) error {
		if history = append(history, *v); !v.Marker {
			left--
		}
		if k.rules.Counts(v) {
			counted++
		}
		if more = left > 0; !more || counted == limit+trimsPerTransaction {
			return meta.ErrStop
		}
		return nil
	})
	if err != nil {
		return false, err
	}
	return more, k.take(history, k.rules.OverCap(history, k.now))
}

// evict deletes a key as a client would, so a versioned one can be undeleted. A
// prune applies the key's cap first, as it would if it came to that key first.
func (b *bucketTx) evict(key meta.Key, pruning bool) error {
	k, err := b.open(key)
	if err == nil && pruning {
		_, err = k.trimVersions()
	}
	if err != nil {
		return err
	}
	newest, _ := k.Newest()
	null, hasNull, err := k.Find(meta.NullVersion)
	if err == nil && (!hasNull || k.rules.CanDelete([]meta.Version{null})) {
		err = k.take([]meta.Version{newest}, []retention.Step{k.rules.Eviction(k.now)})
	}
	return errors.Join(err, k.finish())
}

// take carries out steps that were judged on a history.
func (k *keyTx) take(history []meta.Version, steps []retention.Step) error {
	for _, step := range steps {
		v := &history[step.Entry]
		var replaced *meta.Version
		if step.Action == retention.Cover {
			if null, found, err := k.Find(meta.NullVersion); err != nil {
				return err
			} else if found {
				replaced = &null
			}
		}
		k.done = append(k.done, k.rules.Events(k.key, step, v, replaced)...)
		var err error
		// Even within a client's write, this is not the client's doing.
		event := meta.Event{Actor: meta.Actor{Source: lifecycleSource}, Detail: step.Label()}
		switch step.Action {
		case retention.Cover:
			_, err = k.cover(k.bucket.Owner, event)
		case retention.Move:
			event.Action = meta.Transitioned
			err = errors.Join(k.reclassify(v, step.Class), k.record(v, event))
		default:
			event.Action = meta.Removed
			err = errors.Join(k.release(*v, false), k.record(v, event))
			if _, remains := k.Newest(); !remains && k.rules.TrashEnded(v) {
				err = errors.Join(err, k.Forget())
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
