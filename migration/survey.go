package migration

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// survey is a count of a migration's scope, from one snapshot. Its memory does
// not grow with the scope, but for a few bytes for each blob that is shared.
type survey struct {
	groups  map[meta.Placement]Group
	skipped map[SkipReason]meta.Amount
	pending meta.Amount
	// pendingStored is what the pending blobs take now.
	pendingStored int64
	// arriving is what each back end would get.
	arriving map[layout.BackendName]meta.Amount
	sampler  sampler
	// formats counts the pending blobs by the format that they would get.
	formats map[layout.Format]int64
	// decrypted counts the versions that would no longer be encrypted, and damaged those that
	// somebody has failed to read.
	decrypted, damaged int64
	// failed is the blobs that the migration could not read.
	failed meta.Amount
	// empty says that the scope has no version, delete marker or upload.
	empty bool
}

func (s *Service) survey(ctx context.Context, r meta.Reader, m meta.Migration) (*survey, error) {
	v := &survey{
		groups:   make(map[meta.Placement]Group),
		skipped:  make(map[SkipReason]meta.Amount),
		formats:  make(map[layout.Format]int64),
		arriving: make(map[layout.BackendName]meta.Amount),
		empty:    true,
	}
	suspects, err := s.engine.Suspects(r)
	if err != nil {
		return nil, err
	}
	shared := make(map[layout.BlobID]bool)
	err = r.WalkVersions(m.Scope, meta.Cursor{}, func(_ meta.Object, version meta.Version) error {
		v.empty = false
		if version.Marker {
			add(v.skipped, skipMarker, 0)
			return ctx.Err()
		}
		b, err := r.Blob(version.Blob)
		if err != nil {
			return err
		}
		if damaged, err := restsOnSuspect(r, suspects, version.Blob, b); err != nil {
			return err
		} else if damaged {
			v.damaged++
		}
		to, skip, err := s.decide(r, m, &version, b)
		v.count(version, b, to, skip, shared[version.Blob])
		if b.Refs > 1 {
			shared[version.Blob] = true
		}
		return errors.Join(err, ctx.Err())
	})
	if err != nil {
		return nil, err
	}
	return v, r.WalkUploads(m.Scope, func(_ meta.Object, _ meta.Upload, parts []meta.Part) error {
		v.empty = false
		for _, p := range parts {
			if _, skip := judge(m.Goal, s.engine.ActiveKey(), p.Segment); skip == "" {
				add(v.skipped, skipUpload, p.Segment.Size)
			}
		}
		return nil
	})
}

func restsOnSuspect(r meta.Reader, suspects map[layout.BlobID]bool, id layout.BlobID, b meta.Blob) (bool, error) {
	if len(suspects) == 0 || suspects[id] {
		return suspects[id], nil
	}
	chain, err := r.Chain(b.Layout)
	return slices.ContainsFunc(chain, func(l layout.Layout) bool { return suspects[l.Base] }), err
}

func (v *survey) count(version meta.Version, b meta.Blob, to meta.Placement, skip SkipReason, seen bool) {
	from := meta.PlacementOf(b.Layout)
	group := v.groups[from]
	group.Format, group.Backend = from.Format, from.Backend
	group.Versions, group.Bytes = group.Versions+1, group.Bytes+version.Size
	if !seen {
		group.StoredBytes += b.Layout.StoredSize()
	}
	v.groups[from] = group

	if skip == "" && !seen && !to.Format.Encrypts() && slices.ContainsFunc(b.Layout.Segments, func(s layout.Segment) bool { return s.Format.Encrypts() }) {
		// A copy outside the path shares the blob, and is decrypted with it.
		v.decrypted += b.Refs
	}
	if skip == skipFailed && !seen {
		v.failed.Add(b.Layout.Size())
	}
	switch {
	case skip != "":
		add(v.skipped, skip, version.Size)
	case seen:
		add(v.skipped, skipShared, version.Size)
	default:
		// A delta stays a delta, so that is what is sampled and counted.
		size := b.Layout.Size()
		v.pending.Add(size)
		v.pendingStored += b.Layout.StoredSize()
		add(v.arriving, to.Backend, size)
		v.formats[to.Format]++
		v.sampler.offer(pick{version.Blob, to.Format}, size)
	}
}

func add[K comparable](amounts map[K]meta.Amount, key K, bytes int64) {
	a := amounts[key]
	a.Add(bytes)
	amounts[key] = a
}

// sampler picks blobs from a stream with a chance in proportion to their size,
// so that the mean of their compression ratios estimates that of the whole.
type sampler struct {
	total float64
	slots [48]struct {
		pick
		// until is the total at which the slot takes its next blob.
		until float64
	}
}

type pick struct {
	blob   layout.BlobID
	format layout.Format
}

func (s *sampler) offer(p pick, size int64) {
	s.total += float64(max(1, size))
	for i := range s.slots {
		if slot := &s.slots[i]; s.total > slot.until {
			slot.pick, slot.until = p, s.total/(1-rand.Float64())
		}
	}
}
