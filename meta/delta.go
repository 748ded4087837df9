package meta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/layout"
)

// MaxChain is the most layouts that reading any content can take.
const MaxChain = 256

const (
	// DeltaReviewSetting says how far the deltas that were stored without a bound on their read
	// cost have been queued for review.
	DeltaReviewSetting StoreSetting = "delta-review"
	// PurgedBasesSetting lists the blobs of purged keys that other keys' deltas still need.
	PurgedBasesSetting StoreSetting = "purged-bases"
)

// ErrChain refuses a delta that would close a cycle, or make a chain too long.
var ErrChain = errors.New("the chain of deltas would be too long")

func dependentsKey(base layout.BlobID) indexKey { return spaceDependent.key().number(uint64(base)) }

func dependentKey(base, id layout.BlobID) indexKey { return dependentsKey(base).number(uint64(id)) }

// orphanTask is the entry in OrphanQueue for a blob that only deltas still need.
func orphanTask(id layout.BlobID) Task { return Task{Due: time.UnixMilli(1).UTC(), Seq: Seq(id)} }

// Chain returns a layout, and then those of the blobs that it is based on. The
// last is whole.
func (r Reader) Chain(l layout.Layout) ([]layout.Layout, error) {
	chain := []layout.Layout{l}
	for l.Base != 0 {
		base, err := r.Blob(l.Base)
		if err == nil && len(chain) == MaxChain {
			err = fmt.Errorf("%w: a chain of deltas does not end", ErrDamaged)
		}
		if err != nil {
			return nil, err
		}
		l, chain = base.Layout, append(chain, base.Layout)
	}
	return chain, nil
}

// Dependents returns the blobs that are deltas against one.
func (r Reader) Dependents(base layout.BlobID) (ids []layout.BlobID, err error) {
	err = r.scan(dependentsKey(base), nil, func(key, _ []byte) error {
		ids = append(ids, layout.BlobID(binary.BigEndian.Uint64(key[len(key)-8:])))
		return nil
	})
	return ids, err
}

// Bases returns up to limit blobs that deltas are based on, in order, beginning after one.
func (r Reader) Bases(after layout.BlobID, limit int) (ids []layout.BlobID, err error) {
	err = r.scan(spaceDependent.key(), dependentsKey(after+1), func(key, _ []byte) error {
		base, err := parseNumber(key)
		if err != nil {
			return err
		}
		ids = slices.Compact(append(ids, layout.BlobID(base)))
		if len(ids) == limit {
			return ErrStop
		}
		return nil
	})
	return ids, err
}

// HasDeltas reports whether any delta is based on the blob.
func (b Blob) HasDeltas() bool { return b.dependents > 0 }

// CheckBase returns ErrChain unless a blob can be based on another with no chain
// having more than most layouts.
func (r Reader) CheckBase(id, base layout.BlobID, most int) error {
	b, err := r.Blob(base)
	if err != nil {
		return err
	}
	below, err := r.Chain(b.Layout)
	if err == nil && (base == id || slices.ContainsFunc(below, func(l layout.Layout) bool { return l.Base == id })) {
		return ErrChain
	}
	for room, level := min(most, MaxChain)-len(below), []layout.BlobID{id}; err == nil && len(level) > 0; room-- {
		if room <= 0 {
			return ErrChain
		}
		var above []layout.BlobID
		for _, id := range level {
			ids, idsErr := r.Dependents(id)
			above, err = append(above, ids...), errors.Join(err, idsErr)
		}
		level = above
	}
	return err
}

// Rebase gives a blob a newly written layout with another base, or none. Its
// migration versions go, as only those with the same base can be swapped back.
func (t *Tx) Rebase(id layout.BlobID, l layout.Layout, longestChain int) error {
	b, err := t.Blob(id)
	if err == nil && l.Base == b.Layout.Base {
		err = errors.New("the blob already has that base")
	}
	if err == nil && l.Base != 0 {
		if err = t.CheckBase(id, l.Base, longestChain); err == nil {
			err = t.depend(id, l.Base)
		}
	}
	if err != nil {
		return err
	}
	old := b.Layout
	if kept, err := t.HasKept(id, b); err != nil {
		return err
	} else if kept {
		if err := t.dropMigrationVersions(id, b, MigrationUsage{Superseded: 1}); err != nil {
			return err
		}
		b.migrations = 0
	}
	b.Layout.Base = l.Base
	return errors.Join(t.claimLayout(l), t.swap(id, b, l), t.freeLayout(old), t.undepend(id, old.Base))
}

// HasKept reports whether a migration keeps a layout of a blob for rollback.
func (r Reader) HasKept(id layout.BlobID, b Blob) (bool, error) {
	versions, err := r.MigrationVersions(id, b)
	return slices.ContainsFunc(versions, func(v MigrationVersion) bool { return v.State == Kept }), err
}

// NoteTried remembers a base against which a delta did not pay.
func (t *Tx) NoteTried(id, base layout.BlobID) error {
	b, found, err := t.FindBlob(id)
	if b.Tried = base; err != nil || !found {
		return err
	}
	return t.put(blobKey(id), &b)
}

func (t *Tx) depend(id, base layout.BlobID) error {
	b, err := t.Blob(base)
	b.dependents++
	return errors.Join(err, t.put(blobKey(base), &b), t.writes.Set(dependentKey(base, id), nil))
}

// undepend also removes a base that was there only for this delta.
func (t *Tx) undepend(id, base layout.BlobID) error {
	if base == 0 {
		return nil
	}
	b, err := t.Blob(base)
	if err := errors.Join(err, t.writes.Delete(dependentKey(base, id))); err != nil {
		return err
	}
	if b.dependents--; b.dependents > 0 || b.Refs > 0 {
		return t.put(blobKey(base), &b)
	}
	return errors.Join(t.Dequeue(OrphanQueue, orphanTask(base)), t.dropBlob(base, b, MigrationUsage{}))
}

func (c *checker) checkDelta(id layout.BlobID, b Blob) error {
	var err error
	if b.dependents > 0 || b.Refs == 0 {
		var ids []layout.BlobID
		if ids, err = c.Dependents(id); len(ids) != b.dependents || len(ids) == 0 {
			c.reportStore(fmt.Sprintf("blob %d counts %d deltas against it, but has %d", id, b.dependents, len(ids)))
		}
	}
	if b.Refs == 0 {
		err = errors.Join(err, c.expect(Object{}, OrphanQueue.key(orphanTask(id)), "the queue of bases that no version has"))
	}
	if b.Layout.Base != 0 {
		if _, err := c.Chain(b.Layout); err != nil {
			c.reportStore(fmt.Sprintf("blob %d: %v", id, err))
		}
		err = errors.Join(err, c.expect(Object{}, dependentKey(b.Layout.Base, id), "the list of deltas"))
	}
	return err
}

// Shared reports whether more than one version or delta needs the blob.
func (b Blob) Shared() bool { return b.Refs+int64(b.dependents) > 1 }
