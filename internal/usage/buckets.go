package usage

import (
	"cmp"
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// MeasureBuckets reports on some buckets together, by scanning each. It tells nothing of the
// rest of the store.
func MeasureBuckets(ctx context.Context, e *engine.Engine, names []meta.BucketName, top int) (Report, error) {
	total := Report{Formats: make(map[layout.Format]int64)}
	placements := make(map[meta.Placement]meta.PlacementUsage)
	for _, name := range names {
		one, err := Measure(ctx, e, engine.Path{Bucket: name}, top)
		if err != nil {
			return Report{}, err
		}
		total.Buckets = append(total.Buckets, Bucket{Name: name, Contents: one.Contents})
		total.Contents = total.plus(meta.BucketUsage(one.Contents))
		total.MigrationVersions += one.MigrationVersions
		total.MigrationBytes += one.MigrationBytes
		total.StoredBytes += one.StoredBytes
		total.MostVersions = append(total.MostVersions, one.MostVersions...)
		for _, p := range one.Placements {
			place := meta.Placement{Format: p.Format, Backend: p.Backend}
			sum := placements[place]
			sum.Blobs += p.Blobs
			sum.ContentBytes += p.ContentBytes
			sum.StoredBytes += p.StoredBytes
			placements[place] = sum
		}
	}
	total.setPlacements(placements)
	slices.SortStableFunc(total.MostVersions, func(a, b Key) int { return cmp.Compare(b.Versions, a.Versions) })
	total.MostVersions = total.MostVersions[:min(len(total.MostVersions), top)]
	return total, nil
}
