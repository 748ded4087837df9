package s3source

import (
	"cmp"
	"net/url"
	"strings"

	"s3gateway/meta"
)

// truncated also goes by the markers, for a server that leaves IsTruncated out.
func (l *listing) truncated() bool {
	if l.IsTruncated != nil {
		return *l.IsTruncated
	}
	return l.NextKeyMarker != "" || l.NextContinuationToken != ""
}

// next returns where a listing goes on. Some servers encode keys and not NextKeyMarker, and
// a marker that is read the wrong way skips keys. So the page's own keys decide how to read it.
func (l *listing) next(entries []meta.SourceEntry, after meta.SourceMarker) meta.SourceMarker {
	if l.NextContinuationToken != "" {
		return meta.SourceMarker{Token: l.NextContinuationToken}
	}
	raw, decoded := l.NextKeyMarker, l.NextKeyMarker
	if unescaped, err := url.QueryUnescape(raw); err == nil && l.encodesKeys() {
		decoded = unescaped
	}
	if len(entries) == 0 {
		// The earlier reading may repeat keys, but skips none.
		key := meta.Key(min(raw, decoded))
		if key < after.Key || key == after.Key && l.NextVersionID == after.Version {
			key = meta.Key(max(raw, decoded))
		}
		return meta.SourceMarker{Key: key, Version: l.NextVersionID}
	}
	last := entries[len(entries)-1]
	for _, reading := range []string{decoded, raw} {
		// MinIO adds a hint for its cache to the key.
		if reading == string(last.Key) || strings.HasPrefix(reading, string(last.Key)+"[minio_cache:") {
			return meta.SourceMarker{Key: meta.Key(reading), Version: cmp.Or(l.NextVersionID, last.ID)}
		}
	}
	return meta.SourceMarker{Key: last.Key, Version: last.ID}
}

// dropRepeated takes out what a server lists again because it begins at the marker, and not after it.
func dropRepeated(entries []meta.SourceEntry, after meta.SourceMarker) []meta.SourceEntry {
	for len(entries) > 0 && after.Key != "" && entries[0].Key == after.Key && (after.Version == "" || entries[0].ID == after.Version) {
		entries = entries[1:]
	}
	return entries
}
