// Package usage reports what a store, or a part of it, holds.
package usage

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// Report is the space in use. Sizes are as clients see them, except for
// migration, reclaimable and stored bytes, which are on the back ends.
type Report struct {
	engine.Path
	Contents
	MigrationVersions int64 `json:"migration_versions"`
	MigrationBytes    int64 `json:"migration_bytes"`
	// ReclaimableBytes is dead space in packs. It belongs to no path.
	ReclaimableBytes int64 `json:"reclaimable_bytes"`
	StoredBytes      int64 `json:"stored_bytes"`
	// Formats counts blobs by storage format.
	Formats    map[layout.Format]int64 `json:"formats"`
	Placements []Placement             `json:"placements"`
	Cost       *Cost                   `json:"cost,omitempty"`
	// Buckets, Tiers, Backends and MasterKeys are reported for the whole store only.
	Buckets    []Bucket    `json:"buckets"`
	Tiers      []Tier      `json:"tiers"`
	Backends   []Backend   `json:"backends"`
	MasterKeys []MasterKey `json:"master_keys"`
	// MostVersions are the keys with the most versions, if any has more than one.
	MostVersions []Key `json:"most_versions"`
}

// Contents counts what clients have stored.
type Contents struct {
	CurrentVersions    int64 `json:"current_versions"`
	CurrentBytes       int64 `json:"current_bytes"`
	NoncurrentVersions int64 `json:"noncurrent_versions"`
	NoncurrentBytes    int64 `json:"noncurrent_bytes"`
	DeleteMarkers      int64 `json:"delete_markers"`
	Uploads            int64 `json:"uploads"`
	UploadBytes        int64 `json:"upload_bytes"`
}

func (c Contents) plus(more meta.BucketUsage) Contents {
	return Contents(meta.BucketUsage(c).Plus(more))
}

func (c Contents) bytes() int64 { return c.CurrentBytes + c.NoncurrentBytes + c.UploadBytes }

// Bucket is one bucket's share.
type Bucket struct {
	Name meta.BucketName `json:"name"`
	Contents
	Cost *float64 `json:"cost,omitempty"`
}

// Tier is the share of the keys that have one tier, or the tier "none".
type Tier struct {
	Name meta.TierName `json:"name"`
	Contents
	Cost *float64 `json:"cost,omitempty"`
}

// Placement counts the blobs in one format on one back end.
type Placement struct {
	Format       layout.Format      `json:"format"`
	Backend      layout.BackendName `json:"backend"`
	Blobs        int64              `json:"blobs"`
	ContentBytes int64              `json:"content_bytes"`
	StoredBytes  int64              `json:"stored_bytes"`
}

// Backend is one back end's share.
type Backend struct {
	Name             layout.BackendName `json:"name"`
	StoredBytes      int64              `json:"stored_bytes"`
	ReclaimableBytes int64              `json:"reclaimable_bytes"`
	// FreeBytes is nil if the back end cannot tell.
	FreeBytes *int64 `json:"free_bytes"`
}

// MasterKey says how much depends on a master key.
type MasterKey struct {
	ID       string `json:"id"`
	Active   bool   `json:"active"`
	Segments int64  `json:"segments"`
}

// Key is a key with its number of versions.
type Key struct {
	engine.Name
	Versions int64 `json:"versions"`
}

// Measure reports on a path. The whole store is read from counters; a bucket or
// prefix is scanned.
func Measure(ctx context.Context, e *engine.Engine, path engine.Path, top int) (Report, error) {
	return engine.View(ctx, e, func(r meta.Reader) (Report, error) {
		report := Report{Path: path, Formats: make(map[layout.Format]int64)}
		scope, err := path.Scope(r)
		switch {
		case err != nil:
		case scope == meta.Scope{}:
			err = errors.Join(report.countContents(r), report.countStorage(r, e))
		default:
			err = report.scan(ctx, r, scope)
		}
		if err == nil && top > 0 {
			report.MostVersions, err = mostVersions(ctx, r, scope, top)
		}
		return report, err
	})
}

func (u *Report) countContents(r meta.Reader) error {
	buckets, err := r.AllBuckets()
	if err != nil {
		return err
	}
	tiers := make(map[meta.TierName]Contents)
	for _, b := range buckets {
		counted, err := r.BucketUsage(b.ID)
		if err != nil {
			return err
		}
		bucket := Bucket{Name: b.Name}
		for tier, usage := range counted {
			tier = cmp.Or(tier, retention.NoTier)
			bucket.Contents, tiers[tier], u.Contents = bucket.plus(usage), tiers[tier].plus(usage), u.plus(usage)
		}
		u.Buckets = append(u.Buckets, bucket)
	}
	for _, name := range slices.Sorted(maps.Keys(tiers)) {
		u.Tiers = append(u.Tiers, Tier{Name: name, Contents: tiers[name]})
	}
	migrations, err := r.Migrations()
	for _, m := range migrations {
		counted, err := r.MigrationUsage(m.ID)
		if err != nil {
			return err
		}
		u.MigrationVersions, u.MigrationBytes = u.MigrationVersions+counted.Kept.Count, u.MigrationBytes+counted.Kept.Bytes
	}
	return err
}

func (u *Report) countStorage(r meta.Reader, e *engine.Engine) error {
	placements, placementsErr := r.Placements()
	backends, backendsErr := r.BackendSpace()
	keys, keysErr := r.KeyUsage()
	u.setPlacements(placements)
	for _, name := range e.Backends() {
		space := backends[name]
		backend := Backend{Name: name, StoredBytes: space.Live + space.Dead, ReclaimableBytes: space.Dead}
		if free, known := e.FreeSpace(name); known {
			backend.FreeBytes = &free
		}
		u.Backends = append(u.Backends, backend)
		u.StoredBytes, u.ReclaimableBytes = u.StoredBytes+backend.StoredBytes, u.ReclaimableBytes+space.Dead
	}
	active := e.ActiveKey()
	u.MasterKeys = []MasterKey{{active.String(), true, keys[active]}}
	delete(keys, active)
	for id, segments := range keys {
		u.MasterKeys = append(u.MasterKeys, MasterKey{ID: id.String(), Segments: segments})
	}
	slices.SortFunc(u.MasterKeys[1:], func(a, b MasterKey) int { return cmp.Compare(a.ID, b.ID) })
	return errors.Join(placementsErr, backendsErr, keysErr)
}

func (u *Report) setPlacements(all map[meta.Placement]meta.PlacementUsage) {
	for _, p := range slices.SortedFunc(maps.Keys(all), meta.Placement.Compare) {
		u.Formats[p.Format] += all[p].Blobs
		u.Placements = append(u.Placements, Placement{p.Format, p.Backend, all[p].Blobs, all[p].ContentBytes, all[p].StoredBytes})
	}
}
