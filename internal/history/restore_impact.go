package history

import (
	"cmp"
	"slices"
	"time"

	"s3gateway/internal/impact"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// writeForecaster says what rules and tiers do because of the entries that a restore adds.
type writeForecaster struct {
	reader meta.Reader
	bucket meta.Bucket
	policy retention.Policy
	now    time.Time
	// folders has the current versions of each limited folder, oldest write first, as they
	// would be after the writes so far. evicted has the keys that those pushed out.
	folders map[meta.Key][]folderEntry
	evicted map[meta.Key]bool
}

type folderEntry struct {
	key     meta.Key
	version meta.Version
}

func (s *Service) newWriteForecaster(r meta.Reader, bucket meta.Bucket) (*writeForecaster, error) {
	policy, err := s.engine.Policy(r, bucket)
	if err != nil {
		return nil, err
	}
	return &writeForecaster{
		reader: r, bucket: bucket, policy: policy, now: policy.Now.UTC().Truncate(time.Millisecond),
		folders: make(map[meta.Key][]folderEntry), evicted: make(map[meta.Key]bool),
	}, nil
}

// add counts all that follows from a write that is not carried out.
func (f *writeForecaster) add(report *impact.Report, key meta.Key, added meta.Version) error {
	if err := f.addKey(report, key, added); err != nil {
		return err
	}
	return f.addFolder(report, key, added)
}

// addKey counts what becomes of a key's own versions once it has a new version or delete marker.
func (f *writeForecaster) addKey(report *impact.Report, key meta.Key, added meta.Version) error {
	rules := f.policy.For(key)
	if !rules.Timed() && rules.Tier.MaxVersions == 0 {
		return nil
	}
	var history []meta.Version
	err := f.reader.WalkHistory(f.bucket.Object(key), func(v meta.Version) error {
		history = append(history, v)
		return nil
	})
	if err != nil || len(history) == 0 {
		return err
	}
	without := rules.Forecast(key, history, retention.Outlook{Now: f.now})
	with := rules.Forecast(key, f.prepend(added, history), retention.Outlook{Now: f.now, Cap: !added.Marker})
	report.AddKey(history, impact.Forecast{Untouched: without}, impact.Forecast{Untouched: with}, f.now)
	return nil
}

// prepend returns a history as a commit of an entry would leave it.
func (f *writeForecaster) prepend(added meta.Version, history []meta.Version) []meta.Version {
	added.Modified, added.Spans = f.now, []meta.Span{{From: f.now, FromEpoch: f.bucket.Epoch}}
	// A version under the default retention takes up none of a tier's places.
	if lock := f.bucket.Lock; lock.Mode != "" && !added.Marker {
		added.Lock.Retention = meta.Retention{Mode: lock.Mode, Until: f.now.AddDate(lock.Years, 0, lock.Days)}
	}
	after := append([]meta.Version{added}, history...)
	spans := slices.Clone(after[1].Spans)
	if last := len(spans) - 1; last >= 0 {
		spans[last].To, spans[last].ToEpoch = f.now, f.bucket.Epoch
	}
	after[1].Spans = spans
	return after
}

// addFolder counts the keys that a new version pushes out of its folder. It remembers them
// for the next call.
func (f *writeForecaster) addFolder(report *impact.Report, key meta.Key, added meta.Version) error {
	rules := f.policy.For(key)
	if rules.Tier.MaxPerFolder == 0 || rules.Folder == nil {
		return nil
	}
	entries, err := f.folder(*rules.Folder)
	if err != nil {
		return err
	}
	entries = slices.DeleteFunc(entries, func(e folderEntry) bool { return e.key == key })
	if !added.Marker {
		entries = append(entries, folderEntry{key, added})
	}
	for !added.Marker && int64(len(entries)) > rules.Tier.MaxPerFolder {
		oldest := entries[0]
		entries = entries[1:]
		f.evicted[oldest.key] = true
		event := retention.Event{Key: oldest.key, Size: oldest.version.Size, Step: rules.Eviction(f.now)}
		// A version that the restore itself would add has no id yet.
		if oldest.version.Seq != 0 {
			event.Version = oldest.version.ID()
		}
		report.AtOnce.Add(event, []meta.Version{oldest.version})
	}
	f.folders[*rules.Folder] = entries
	return nil
}

// folder goes by the versions, since the folder's own list is behind after a change of tiers.
func (f *writeForecaster) folder(name meta.Key) ([]folderEntry, error) {
	entries, known := f.folders[name]
	if known {
		return entries, nil
	}
	var last meta.Key
	err := f.reader.WalkVersions(meta.Scope{Bucket: f.bucket.ID, Prefix: name}, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		isNewest := o.Key != last
		last = o.Key
		if !isNewest || v.Marker || v.Pinned {
			return nil
		}
		if in := f.policy.For(o.Key).Folder; in != nil && *in == name {
			entries = append(entries, folderEntry{o.Key, v})
		}
		return nil
	})
	slices.SortFunc(entries, func(a, b folderEntry) int {
		_, first := a.version.LastWrite()
		_, second := b.version.LastWrite()
		return cmp.Compare(first, second)
	})
	return entries, err
}
