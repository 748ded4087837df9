package s3source

import (
	"cmp"
	"slices"
)

// latestComeFirst reports whether no entry that is called the latest follows one of its key that is not.
func latestComeFirst(entries []listed) bool {
	for i := 1; i < len(entries); i++ {
		if entries[i].IsLatest && entries[i].Key == entries[i-1].Key && !entries[i-1].IsLatest {
			return false
		}
	}
	return true
}

// apart reports whether a page has its versions and delete markers as two lists, so
// that its sequence is no order: a key comes twice, or its latest entry is not first.
func apart(entries []listed) bool {
	seen := make(map[string]bool)
	for i := range entries {
		e := &entries[i]
		if seen[e.Key] && (e.Key != entries[i-1].Key || e.IsLatest && e.marker() != entries[i-1].marker()) {
			return true
		}
		// A key with only delete markers follows all versions, wherever it belongs.
		if i > 0 && e.Key < entries[i-1].Key && e.marker() != entries[i-1].marker() {
			return true
		}
		seen[e.Key] = true
	}
	return false
}

// perhapsApart reports whether a page could be two lists that meet within one key,
// against that key's times. A clock that was set back looks just the same.
func perhapsApart(entries []listed) bool {
	second := slices.IndexFunc(entries, func(e listed) bool { return e.marker() != entries[0].marker() })
	if second < 0 || slices.ContainsFunc(entries[second:], func(e listed) bool { return e.marker() == entries[0].marker() }) {
		return false
	}
	above, _ := entries[second-1].modified() // Both are checked when the page is converted.
	below, _ := entries[second].modified()
	return entries[second-1].Key == entries[second].Key && below.After(above)
}

// merge joins two such lists. Each keeps its own order, and times decide between them.
func merge(entries []listed) (merged []listed) {
	var versions, markers []listed
	for _, e := range entries {
		if e.marker() {
			markers = append(markers, e)
		} else {
			versions = append(versions, e)
		}
	}
	// A server on a file system may list keys in the order of its directories.
	byKey := func(a, b listed) int { return cmp.Compare(a.Key, b.Key) }
	slices.SortStableFunc(versions, byKey)
	slices.SortStableFunc(markers, byKey)
	for len(versions) > 0 && len(markers) > 0 {
		v, m := &versions[0], &markers[0]
		written, _ := v.modified() // Both are checked when the page is converted.
		deleted, _ := m.modified()
		if m.Key < v.Key || m.Key == v.Key && !v.IsLatest && (m.IsLatest || !deleted.Before(written)) {
			merged, markers = append(merged, *m), markers[1:]
		} else {
			merged, versions = append(merged, *v), versions[1:]
		}
	}
	return slices.Concat(merged, versions, markers)
}
