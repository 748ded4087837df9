package console

import (
	"net/url"
	"slices"
	"time"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

const timelineVersions, timelineEvents = 50, 200

// timeline is a page of a key's versions and events, newest first.
type timeline struct {
	Entries []entry
	// Versions are the entries that have content.
	Versions []entry
	Deleted  bool
	// Older is empty on the last page.
	Older link
	// MoreEvents says that the page's period has events beyond those shown.
	MoreEvents bool
}

// entry is a version or delete marker, an event, or both if the event made it.
type entry struct {
	Time  time.Time
	Event *meta.Event
	// ID is empty for a mere event.
	ID                      meta.VersionID
	Number                  meta.VersionNumber
	Marker, Current, Pinned bool
	Size                    int64
	Class                   meta.StorageClass
	// Previous is the next older version on the page.
	Previous meta.VersionID
	Fate     lifecycle.Fate
}

func (v *visit) timeline() (t timeline, err error) {
	name, after := v.object(), v.query.Get("after")
	c := versionsCall(name.Bucket, "")
	if after != "" {
		c = versionsCall(name.Bucket, name.Key).with("version-id-marker", after)
	}
	// A key sorts before all others that begin with it.
	page, err := v.list(c, name.Key, timelineVersions+1)
	if err != nil {
		return t, err
	}
	found := slices.DeleteFunc(page.Entries, func(e listed) bool { return meta.Key(e.Key) != name.Key })
	versions, err := v.annotate(found)
	if err != nil {
		return t, err
	}
	more := len(versions) > timelineVersions
	// Explaining reads the whole history, so it is done only for a short one.
	if !more && after == "" && len(versions) > 0 {
		if err := v.foretell(versions); err != nil && !isDenied(err) {
			return t, err
		}
	}
	until, _ := time.Parse(time.RFC3339Nano, v.query.Get("until")) // The first page has none.
	trail, err := post[history.Trail](v, "/history", history.Query{Path: engine.Path{Bucket: name.Bucket}, Key: name.Key, Until: until, Limit: timelineEvents})
	if err != nil && !isDenied(err) {
		return t, err
	}
	// The page before ended with the event that made its last version.
	shown := slices.IndexFunc(trail.Events, func(e history.Entry) bool { return after != "" && string(e.Version) == after && makesEntry(e.Action) })
	versions = versions[:min(len(versions), timelineVersions)]
	t.Entries, t.MoreEvents = interleave(versions, trail.Events[shown+1:]), trail.Next != ""
	if more {
		last := versions[len(versions)-1]
		t.Entries = t.Entries[:1+slices.IndexFunc(t.Entries, func(e entry) bool { return e.ID == last.ID })]
		// An imported version is older than its event.
		if until = last.Time; last.Event != nil {
			until, t.MoreEvents = last.Event.Time, false
		}
		t.Older = objectLink(name, "object").With("after", string(last.ID)).With("until", until.Format(time.RFC3339Nano))
	}
	t.Deleted = len(versions) > 0 && versions[0].Current && versions[0].Marker
	t.Versions = slices.DeleteFunc(versions, func(e entry) bool { return e.Marker })
	return t, nil
}

// annotate adds what S3's listing has no element for, to versions that it listed.
func (v *visit) annotate(found []listed) ([]entry, error) {
	// The index is read unchecked, and leave to list versions is none to see pins.
	seesPins := v.isRoot() || v.bucketOwner() == v.principal.User
	return engine.View(v.ctx(), v.Engine, func(r meta.Reader) ([]entry, error) {
		o, err := v.object().Object(r)
		entries, previous := make([]entry, len(found)), meta.VersionID("")
		for i := len(found) - 1; i >= 0 && err == nil; i-- {
			var record meta.Version
			e := found[i]
			record, _, err = r.Version(o, e.VersionID)
			entries[i] = entry{
				Time: e.LastModified, ID: e.VersionID, Number: record.Number, Marker: e.marker(), Current: e.IsLatest,
				Pinned: record.Pinned && seesPins, Size: e.Size, Class: e.StorageClass, Previous: previous,
			}
			if !e.marker() {
				previous = e.VersionID
			}
		}
		return entries, err
	})
}

// foretell adds what rules and tiers will do to each version.
func (v *visit) foretell(versions []entry) error {
	explained, err := admin.Get[lifecycle.Explanation](v.ctx(), v.api, "/lifecycle/explain", url.Values{"bucket": {string(v.bucket)}, "key": {string(v.object().Key)}})
	for _, fate := range explained.Versions {
		if i := slices.IndexFunc(versions, func(e entry) bool { return e.ID == fate.ID }); i >= 0 {
			versions[i].Fate = fate
		}
	}
	return err
}

func makesEntry(a meta.Action) bool {
	return a == meta.Created || a == meta.Updated || a == meta.Restored || a == meta.Deleted
}

// interleave joins each version to the event that made it. Times can tie, so they
// place only the versions whose events have aged out.
func interleave(versions []entry, events []history.Entry) (all []entry) {
	for i := range events {
		event := &events[i].Event
		made := slices.IndexFunc(versions, func(e entry) bool {
			// The id "null" is used again and again.
			return makesEntry(event.Action) && e.ID == event.Version && e.Number == event.Number
		})
		if made >= 0 {
			versions[made].Event = event
			all, versions = append(all, versions[:made+1]...), versions[made+1:]
			continue
		}
		for len(versions) > 0 && versions[0].Time.After(event.Time) {
			all, versions = append(all, versions[0]), versions[1:]
		}
		all = append(all, entry{Time: event.Time, Event: event, Number: event.Number})
	}
	return append(all, versions...)
}
