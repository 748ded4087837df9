package retention

import (
	"cmp"
	"slices"
	"strings"

	"s3gateway/meta"
)

// Frozen is as much of a snapshot as it takes to tell what it holds.
type Frozen struct {
	Number meta.SnapshotNumber `json:"n"`
	Prefix meta.Key            `json:"p,omitempty"`
}

// Snapshot returns a snapshot that holds a version, or zero. None holds a delete
// marker: the key is absent from the snapshot with or without it.
func (k KeyPolicy) Snapshot(v *meta.Version) meta.SnapshotNumber {
	if v.Marker {
		return 0
	}
	for _, span := range v.Spans {
		first, _ := slices.BinarySearchFunc(k.frozen, span.FromEpoch+1, func(f Frozen, n meta.SnapshotNumber) int { return cmp.Compare(f.Number, n) })
		for _, f := range k.frozen[first:] {
			if !span.To.IsZero() && f.Number > span.ToEpoch {
				break
			}
			if strings.HasPrefix(string(k.key), string(f.Prefix)) {
				return f.Number
			}
		}
	}
	return 0
}
