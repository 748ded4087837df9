package meta

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/kv"
)

// View is a state of a bucket: a snapshot, a moment, or with the zero value the present.
type View struct {
	Snapshot SnapshotNumber
	// Prefix is the keys that a snapshot covers.
	Prefix Key
	At     time.Time
}

// ViewAt returns the view of a moment. A whole second stands for its end, so that
// a version is there at its own Last-Modified.
func ViewAt(t time.Time) View {
	if t.Nanosecond() == 0 {
		t = t.Add(time.Second - time.Millisecond)
	}
	return View{At: t}
}

// Past reports whether the view is not the present.
func (w View) Past() bool { return w.Snapshot != 0 || !w.At.IsZero() }

// Shows reports whether a version or delete marker is its key's newest in the view.
func (w View) Shows(key Key, v *Version) bool {
	return strings.HasPrefix(string(key), string(w.Prefix)) && slices.ContainsFunc(v.Spans, func(s Span) bool {
		switch lasts := s.To.IsZero(); {
		case w.Snapshot != 0:
			return s.FromEpoch < w.Snapshot && (lasts || w.Snapshot <= s.ToEpoch)
		case w.At.IsZero():
			return lasts
		default:
			return !s.From.After(w.At) && (lasts || w.At.Before(s.To))
		}
	})
}

// Shown returns the version or delete marker that a view shows for a key. If that
// has been removed there is none: no other takes its place.
func (r Reader) Shown(o Object, w View) (shown Version, found bool, err error) {
	if !w.Past() {
		return r.Newest(o)
	}
	err = r.WalkHistory(o, func(v Version) error {
		if found = w.Shows(o.Key, &v); found {
			shown = v
			return ErrStop
		}
		return nil
	})
	return shown, found, err
}

// listView is ListLive for a past view. It reads through each key's newer versions.
func (r Reader) listView(bucket BucketID, opts ListOptions) (page Page[Summary], err error) {
	scope, frozen := Scope{bucket, opts.Prefix}, Scope{bucket, opts.View.Prefix}
	if opts.Limit == 0 || !scope.Overlaps(frozen) {
		return page, nil
	}
	lower := spaceVersion.bucket(bucket).escaped(max(opts.Prefix, frozen.Prefix))
	c, err := r.kv.Range(lower, kv.PrefixEnd(lower))
	if err != nil {
		return page, err
	}
	defer func() { err = errors.Join(err, c.Close()) }()

	for ok := c.Seek(kv.PrefixEnd(spaceVersion.object(Object{bucket, opts.After}))); ok; {
		var v Version
		o, keyErr := parseObject(c.Key())
		value, err := c.Value()
		if err = cmp.Or(keyErr, err, r.cancelled()); err == nil {
			err = decode(c.Key(), value, &v)
		}
		if err != nil {
			return page, err
		}
		common, rolledUp := opts.commonPrefix(o.Key)
		next := spaceVersion.object(o)
		switch {
		case rolledUp && common <= opts.After:
			next = spaceVersion.bucket(bucket).escaped(common)
		case !opts.View.Shows(o.Key, &v):
			ok = c.Next()
			continue
		case v.Marker:
		case len(page.Entries)+len(page.Prefixes) == opts.Limit:
			page.Truncated = true
			return page, nil
		case rolledUp:
			page.Prefixes, next = append(page.Prefixes, common), spaceVersion.bucket(bucket).escaped(common)
		default:
			page.Entries = append(page.Entries, Entry[Summary]{o.Key, v.Summary})
		}
		ok = c.Seek(kv.PrefixEnd(next))
	}
	return page, nil
}

// listViewAsVersions lists a view as a bucket in which each key has one version.
func (r Reader) listViewAsVersions(bucket BucketID, opts ListOptions) (Page[ListedVersion], error) {
	live, err := r.listView(bucket, opts)
	page := Page[ListedVersion]{Prefixes: live.Prefixes, Truncated: live.Truncated}
	for _, e := range live.Entries {
		page.Entries = append(page.Entries, Entry[ListedVersion]{e.Key, ListedVersion{e.Record, true}})
	}
	return page, err
}
