package engine

import (
	"context"
	"fmt"
	"io"
	"slices"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// Compaction leaves a damaged segment where it is, and with it the dead bytes of its pack. An
// erasure cannot wait for that, so it moves the segment as it is: no more damaged, and no less.

// isOnlyDamage reports whether trying again would fail in the same way.
func isOnlyDamage(err error) bool { return IsDamage(err) && !IsUnavailable(err) }

// strandedSegment is a live segment that compaction could not move.
type strandedSegment struct {
	blob    layout.BlobID
	segment layout.Segment
}

// moveStranded empties some packs that compaction could not. It returns those that are missing,
// in which there is nothing to erase. The caller holds compacting.
func (e *Engine) moveStranded(ctx context.Context, packs []layout.Pack) (missing []layout.Pack, err error) {
	stranded := make(map[layout.Pack][]strandedSegment)
	for _, pack := range packs {
		stranded[pack] = nil
	}
	err = e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkSegments(func(id layout.BlobID, s layout.Segment) {
			if others, wanted := stranded[s.Pack]; wanted {
				stranded[s.Pack] = append(others, strandedSegment{id, s})
			}
		})
	})
	if err != nil {
		return nil, err
	}
	// The damaged segments get packs to themselves, so that they keep nothing else from being erased.
	if err := e.SealPacks(); err != nil {
		return nil, err
	}
	for _, pack := range packs {
		if len(stranded[pack]) == 0 {
			continue
		}
		_, exists, err := e.blobs.PackSize(ctx, pack)
		if err != nil {
			return nil, err
		}
		if !exists {
			missing = append(missing, pack)
			continue
		}
		if err := e.moveOutOf(ctx, pack, stranded[pack]); err != nil {
			return nil, err
		}
	}
	return missing, e.SealPacks()
}

func (e *Engine) moveOutOf(ctx context.Context, pack layout.Pack, segments []strandedSegment) error {
	defer e.blobs.Hold([]layout.Segment{{Pack: pack}}).Release()
	// Only its header says which part of an upload a segment is.
	positions := make(map[int64]uint32)
	err := e.blobs.ScanPack(ctx, pack, func(offset int64, origin blob.Origin) error {
		positions[offset] = origin.Position
		return nil
	})
	if err != nil {
		return err
	}
	for _, s := range segments {
		place := meta.SegmentPlace{Blob: s.blob, Position: positions[s.segment.Offset], Pack: pack, Offset: s.segment.Offset}
		err := e.moveAsItIs(ctx, place, s.segment)
		if isOnlyDamage(err) {
			return e.refuseForDamage(ctx, s, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) moveAsItIs(ctx context.Context, place meta.SegmentPlace, segment layout.Segment) error {
	moved, hold, err := e.blobs.Relocate(ctx, []layout.Segment{segment})
	if err != nil {
		return err
	}
	defer hold.Release()
	e.uncache([]layout.Segment{segment, moved[0]})
	if copyErr := e.blobs.Verify(ctx, place.Blob, moved[0], io.Discard); copyErr != nil {
		// A bad copy may replace only an original that is bad too.
		originalErr := e.blobs.Verify(ctx, place.Blob, segment, io.Discard)
		if !isOnlyDamage(copyErr) || !isOnlyDamage(originalErr) {
			return copyErr
		}
	}
	return e.index.Update(ctx, func(tx *meta.Tx) error { return tx.MoveSegment(place, moved[0]) })
}

// refuseForDamage says which version keeps a pack from being erased.
func (e *Engine) refuseForDamage(ctx context.Context, s strandedSegment, cause error) error {
	names, err := View(ctx, e, func(r meta.Reader) (map[layout.BlobID]meta.VersionName, error) {
		return nameBlobs(r, []layout.BlobID{s.blob})
	})
	if err != nil {
		return err
	}
	what := "an upload or the base of a delta"
	if name, found := names[s.blob]; found {
		what = fmt.Sprintf("version %s of s3://%s/%s", name.Version, name.Bucket, name.Key)
	}
	return refusal.Conflict.Errorf("the keys are gone, but pack %v may have their content, and %s cannot be moved out of it (%v): "+
		"put the pack back from a backup, or delete what `gateway check --read-data` names, and purge again", s.segment.Pack, what, cause)
}

// sparseAmong returns those of the packs that are closed and still have live bytes.
func sparseAmong(r meta.Reader, packs []layout.Pack) (live []layout.Pack, err error) {
	err = r.WalkSparsePacks(func(pack layout.Pack, _ meta.Space) error {
		if slices.Contains(packs, pack) {
			live = append(live, pack)
		}
		return nil
	})
	return live, err
}
