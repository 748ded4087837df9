package meta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Action is what an event did. The words are stored.
type Action string

// The actions.
const (
	Created         Action = "create"
	Updated         Action = "update"
	MetadataChanged Action = "metadata"
	Restored        Action = "restore"
	Deleted         Action = "delete"
	Undeleted       Action = "undelete"
	Archived        Action = "archive"
	Unarchived      Action = "unarchive"
	Transitioned    Action = "transition"
	// Removed is a version or delete marker that is gone for good.
	Removed Action = "remove"
	// NotImported is a version of an import's source that could not be copied.
	NotImported Action = "not-imported"
)

// Actions returns every action.
func Actions() []Action {
	return []Action{Created, Updated, MetadataChanged, Restored, Deleted, Undeleted, Archived, Unarchived, Transitioned, Removed, NotImported}
}

// AuthMethod is how a caller proved who it is, such as "header-v4".
type AuthMethod string

// Actor is who made a change. User is empty for the server and for anonymous callers.
type Actor struct {
	User UserID     `json:"user,omitempty"`
	Auth AuthMethod `json:"auth,omitempty"`
	// KeyPrefix is the start of the access key, and never all of it.
	KeyPrefix string `json:"access_key_prefix,omitempty"`
	Source    Source `json:"source"`
}

func (a *Actor) fields(c *codec) {
	text(c, &a.User)
	text(c, &a.Auth)
	text(c, &a.KeyPrefix)
	text(c, &a.Source)
}

// Event is an entry of the audit trail.
type Event struct {
	Seq    Seq       `json:"-"`
	Time   time.Time `json:"time"`
	Action Action    `json:"action"`
	// Number is zero for a change of the key's state, such as a delete.
	Number  VersionNumber `json:"version,omitempty"`
	Version VersionID     `json:"version_id,omitempty"`
	Actor
	// Detail is the rule or tier, what was restored, or what metadata changed.
	Detail  string `json:"detail,omitempty"`
	OldTags Tags   `json:"old_tags,omitempty"`
	NewTags Tags   `json:"new_tags,omitempty"`
}

func (e *Event) fields(c *codec) {
	number(c, &e.Seq)
	c.time(&e.Time)
	text(c, &e.Action)
	number(c, &e.Number)
	text(c, &e.Version)
	e.Actor.fields(c)
	text(c, &e.Detail)
	e.OldTags.fields(c)
	e.NewTags.fields(c)
}

// Place is where an event sorts. The zero value comes before the newest.
type Place struct {
	Millis uint64
	Seq    Seq
}

// Place returns where the event sorts.
func (e *Event) Place() Place { return Place{uint64(e.Time.UnixMilli()), e.Seq} }

// PlaceAt returns the place that is followed by the events up to a time.
func PlaceAt(t time.Time) Place { return Place{uint64(max(1, t.UnixMilli())), math.MaxUint64} }

func (k indexKey) place(p Place) indexKey { return k.number(^p.Millis).number(^uint64(p.Seq)) }

// after returns where a scan of a list of events resumes.
func (k indexKey) after(p Place) indexKey {
	if p == (Place{}) {
		return nil
	}
	return k.place(p).text("\x00")
}

func eventKey(o Object, seq Seq) indexKey { return spaceEvent.object(o).number(^uint64(seq)) }
func userEvents(id UserID) indexKey       { return spaceUserEvent.key().text(string(id)).text("\x00") }

// listingKeys returns the entries by which an event is found besides its key.
func (e *Event) listingKeys(o Object) []indexKey {
	keys := []indexKey{spaceBucketEvent.bucket(o.Bucket).place(e.Place())}
	if e.User != "" {
		keys = append(keys, userEvents(e.User).place(e.Place()))
	}
	return keys
}

func (o *Object) fields(c *codec) {
	number(c, &o.Bucket)
	text(c, &o.Key)
}

// remnant is what is kept of a head while the key has events and no versions.
type remnant struct {
	lastNumber VersionNumber
	born       time.Time
}

func (r *remnant) fields(c *codec) {
	number(c, &r.lastNumber)
	c.time(&r.born)
}

// Record adds an event to the key's trail, and sets its position and time.
func (h *History) Record(e Event, now time.Time) (err error) {
	if e.Seq, err = h.tx.nextSeq(); err != nil {
		return err
	}
	e.Time, h.recorded = h.advance(now), true
	for _, key := range e.listingKeys(h.object) {
		err = errors.Join(err, h.tx.put(key, &h.object))
	}
	return errors.Join(err, h.tx.put(eventKey(h.object, e.Seq), &e))
}

// Forget removes all of the key's events.
func (h *History) Forget() error {
	_, err := h.tx.ForgetEvents(h.object, math.MaxInt)
	h.recorded = false
	return err
}

// ForgetEvents removes up to limit of a key's events, and returns how many.
func (t *Tx) ForgetEvents(o Object, limit int) (int, error) {
	events, more, err := firstRecords[Event](t.Reader, spaceEvent.object(o), nil, limit)
	for i := range events {
		err = errors.Join(err, t.deleteEvent(o, &events[i]))
	}
	if !more {
		err = errors.Join(err, t.deleteIfThere(spaceRemnant.object(o)))
	}
	return len(events), err
}

// DropEvent removes an event, and with the last one all trace of a key that is gone.
func (t *Tx) DropEvent(o Object, e *Event) error {
	_, gone, err := t.kv.Get(spaceRemnant.object(o))
	if err := errors.Join(err, t.deleteEvent(o, e)); err != nil || !gone {
		return err
	}
	_, others, err := firstRecords[Event](t.Reader, spaceEvent.object(o), nil, 0)
	if err != nil || others {
		return err
	}
	return t.writes.Delete(spaceRemnant.object(o))
}

func (t *Tx) deleteEvent(o Object, e *Event) (err error) {
	for _, key := range append(e.listingKeys(o), eventKey(o, e.Seq)) {
		err = errors.Join(err, t.writes.Delete(key))
	}
	return err
}

// EventFunc is called for events, newest first.
type EventFunc func(Object, *Event) error

// WalkKeyEvents walks one key's events. Their sequence orders them, not their time.
func (r Reader) WalkKeyEvents(o Object, after Place, fn EventFunc) error {
	var from indexKey
	if after.Seq != 0 {
		from = eventKey(o, after.Seq).text("\x00")
	}
	return scanRecords(r, spaceEvent.object(o), from, func(_ []byte, e Event) error { return fn(o, &e) })
}

// WalkBucketEvents walks a bucket's events.
func (r Reader) WalkBucketEvents(id BucketID, after Place, fn EventFunc) error {
	return r.walkListed(spaceBucketEvent.bucket(id), spaceBucketEvent.bucket(id).after(after), fn)
}

// WalkUserEvents walks the events that a user caused.
func (r Reader) WalkUserEvents(id UserID, after Place, fn EventFunc) error {
	return r.walkListed(userEvents(id), userEvents(id).after(after), fn)
}

func (r Reader) walkListed(list, from indexKey, fn EventFunc) error {
	return scanRecords(r, list, from, func(key []byte, o Object) error {
		if len(key) != len(list)+16 {
			return badKey(key)
		}
		var e Event
		if err := r.require(eventKey(o, Seq(^binary.BigEndian.Uint64(key[len(key)-8:]))), &e); err != nil {
			return err
		}
		return fn(o, &e)
	})
}

// WalkRemnants calls fn for the keys of a scope that have only events left.
func (r Reader) WalkRemnants(scope Scope, fn func(Object) error) error {
	return scanObjects(r, spaceRemnant.scope(scope), nil, func(o Object, _ remnant) error { return fn(o) })
}

// KeysWithAPast is Keys, with those that have only events left.
func (r Reader) KeysWithAPast(scope Scope, after Key, limit int) ([]Key, error) {
	keys, err := r.Keys(scope, after, limit)
	room := limit
	err = errors.Join(err, scanObjects(r, spaceRemnant.scope(scope), spaceRemnant.object(Object{scope.Bucket, after}).text("\x00"), func(o Object, _ remnant) error {
		if keys, room = append(keys, o.Key), room-1; room == 0 {
			return ErrStop
		}
		return nil
	}))
	slices.Sort(keys)
	return keys[:min(len(keys), limit)], err
}

// reapEvents removes some events of a deleted bucket, and reports whether it had any.
func (t *Tx) reapEvents(id BucketID) (worked bool, err error) {
	room := 256
	err = t.WalkRemnants(Scope{Bucket: id}, func(o Object) error {
		n, err := t.ForgetEvents(o, room)
		if worked, room = true, room-max(n, 1); err == nil && room == 0 {
			return ErrStop
		}
		return err
	})
	return worked, err
}

func (c *checker) checkEvents() error {
	var last Object
	return scanObjects(c.Reader, spaceEvent.key(), nil, func(o Object, e Event) (err error) {
		for _, key := range e.listingKeys(o) {
			err = errors.Join(err, c.expect(o, key, fmt.Sprintf("the list of events, for its %s", e.Action)))
		}
		if o == last || err != nil {
			return err
		}
		last = o
		if _, exists, err := c.head(o); err != nil || exists {
			return err
		}
		return c.expect(o, spaceRemnant.object(o), "the keys that have only events")
	})
}
