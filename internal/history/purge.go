package history

import (
	"context"
	"errors"
	"slices"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/prefixhint"
	"s3gateway/meta"
)

// erasuresPerStep bounds the versions or events that one transaction removes.
const erasuresPerStep = 1024

// PurgeRequest asks to erase keys for good.
type PurgeRequest struct {
	Keys
	DryRun bool `json:"dry_run,omitempty"`
}

// Obstacle is what keeps a key from being purged.
type Obstacle struct {
	Key    meta.Key `json:"key"`
	Reason string   `json:"reason"`
}

// Purged is the outcome of a purge.
type Purged struct {
	Versions meta.Amount `json:"versions"`
	Markers  int64       `json:"delete_markers"`
	Uploads  int64       `json:"uploads"`
	// KeyCount counts the keys that were erased, and Named has the first.
	KeyCount int64      `json:"key_count"`
	Named    []meta.Key `json:"keys"`
	// Kept counts the keys that were left whole, and Obstacles names the first.
	Kept      int64      `json:"kept"`
	Obstacles []Obstacle `json:"obstacles"`
	// Shared names erased keys with content that other keys still have. A dry run
	// does not tell.
	Shared []meta.Key `json:"shared"`
	// Warnings tell of a prefix that takes more than a folder or nothing, and of damage that was passed over.
	Warnings []string `json:"warnings,omitempty"`
}

// purge is a purge under way.
type purge struct {
	*Service
	PurgeRequest
	Purged
	bucket meta.Bucket
	// sharing has the blobs that outlived an erased version, with its key.
	sharing    map[layout.BlobID]meta.Key
	neighbours prefixhint.Neighbours
}

// Purge erases keys with all their versions, uploads and events, and then has
// their content taken out of the packs. It can be repeated after a failure.
func (s *Service) Purge(ctx context.Context, req PurgeRequest) (Purged, error) {
	bucket, err := s.engine.Bucket(ctx, req.Bucket)
	if err != nil {
		return Purged{}, err
	}
	p := &purge{Service: s, PurgeRequest: req, bucket: bucket, sharing: make(map[layout.BlobID]meta.Key), neighbours: prefixhint.Neighbours{Prefix: req.Key}}
	if err := s.index.View(ctx, p.countUploads); err != nil {
		return Purged{}, err
	}
	err = s.eachBatch(ctx, bucket, req.Keys, func(keys []meta.Key) (err error) {
		if req.DryRun {
			return p.plan(ctx, keys)
		}
		for len(keys) > 0 && err == nil {
			keys, err = p.erase(ctx, keys)
		}
		return err
	})
	if err != nil {
		return p.Purged, err
	}
	slices.Sort(p.Named)
	if err := p.warnOfScope(ctx); err != nil || req.DryRun {
		return p.Purged, err
	}
	for more := true; more; {
		err := s.update(ctx, bucket.ID, func(tx *meta.Tx, _ meta.Bucket) (err error) {
			more, err = p.eraseTraces(tx)
			return err
		})
		if err != nil {
			return p.Purged, err
		}
	}
	for _, key := range p.sharing {
		p.Shared = append(p.Shared, key)
	}
	slices.Sort(p.Shared)
	p.Shared = slices.Compact(p.Shared)
	p.Shared = p.Shared[:min(len(p.Shared), maxNamed)]
	err = errors.Join(p.forgetInMigrations(ctx), p.expunge(ctx))
	return p.Purged, err
}

// plan counts what erase would remove of some keys. It only reads.
func (p *purge) plan(ctx context.Context, keys []meta.Key) error {
	return p.index.View(ctx, func(r meta.Reader) error {
		for _, key := range keys {
			erasure, err := p.engine.PlanErasure(r, p.bucket, key)
			if err != nil {
				return err
			}
			p.count(key, erasure, nil)
		}
		return nil
	})
}

// forgetInMigrations takes the keys out of what migrations remember of blobs that
// other keys still have. It searches outside a transaction, as that can take long.
func (p *purge) forgetInMigrations(ctx context.Context) error {
	ids, err := engine.View(ctx, p.engine, func(r meta.Reader) ([]layout.BlobID, error) { return r.BlobsMigratedAs(p.names) })
	for batch := range slices.Chunk(ids, keysPerStep) {
		err = errors.Join(err, p.index.Update(ctx, func(tx *meta.Tx) error { return tx.ForgetMigratedNames(batch, p.names) }))
	}
	return errors.Join(err, p.index.Update(ctx, func(tx *meta.Tx) error { return tx.ForgetNames(p.names) }))
}

func (p *purge) names(n meta.VersionName) bool {
	return n.Bucket == p.Bucket && n.Key != "" && p.covers(n.Key)
}

func (p *purge) covers(key meta.Key) bool {
	return key == p.Key || p.Recursive && strings.HasPrefix(string(key), string(p.Key))
}

// erase erases some keys in one transaction, and returns those that are left.
func (p *purge) erase(ctx context.Context, keys []meta.Key) ([]meta.Key, error) {
	var done []engine.Erasure
	var survives map[layout.BlobID]bool
	err := p.update(ctx, p.bucket.ID, func(tx *meta.Tx, bucket meta.Bucket) error {
		done, survives = nil, make(map[layout.BlobID]bool)
		for room := erasuresPerStep; room > 0 && len(done) < len(keys); {
			erasure, err := p.engine.Erase(ctx, tx, bucket, keys[len(done)], room)
			for i := 0; i < len(erasure.Removed) && err == nil; i++ {
				var b meta.Blob
				id := erasure.Removed[i].Blob
				b, _, err = tx.FindBlob(id)
				survives[id] = b.Refs > 0
			}
			if done, room = append(done, erasure), room-len(erasure.Removed); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, erasure := range done {
		p.count(keys[0], erasure, survives)
		if !erasure.More {
			keys = keys[1:]
		}
	}
	return keys, nil
}

func (p *purge) count(key meta.Key, erasure engine.Erasure, survives map[layout.BlobID]bool) {
	if erasure.Refusal != nil {
		if p.Kept++; len(p.Obstacles) < maxNamed {
			p.Obstacles = append(p.Obstacles, Obstacle{key, erasure.Refusal.Error()})
		}
	}
	if len(erasure.Removed) > 0 && !erasure.More {
		p.name(key)
	}
	for _, v := range erasure.Removed {
		if v.Marker {
			p.Markers++
			continue
		}
		p.Versions.Add(v.Size)
		if delete(p.sharing, v.Blob); survives[v.Blob] {
			p.sharing[v.Blob] = key
		}
	}
}

// eraseTraces removes some of what else names the keys, and reports whether there
// may be more. The events of a key that was kept stay with it.
func (p *purge) eraseTraces(tx *meta.Tx) (more bool, err error) {
	scope, room := meta.Scope{Bucket: p.bucket.ID, Prefix: p.Key}, erasuresPerStep
	// One key sorts before all others that begin with it.
	spend := func(o meta.Object, erase func() (int, error)) error {
		if room <= 0 || !p.covers(o.Key) {
			return meta.ErrStop
		}
		n, err := erase()
		room -= max(n, 1)
		return err
	}
	err = errors.Join(
		tx.WalkRemnants(scope, func(o meta.Object) error {
			return spend(o, func() (int, error) { return tx.ForgetEvents(o, room) })
		}),
		tx.WalkUploads(scope, func(o meta.Object, u meta.Upload, parts []meta.Part) error {
			return spend(o, func() (int, error) { return len(parts), tx.RemoveUpload(o, u, nil) })
		}))
	if err != nil || room <= 0 {
		return true, err
	}
	if n, err := tx.ForgetImportedIDs(scope, p.covers, room); err != nil || n == room {
		return true, err
	}
	if err := tx.ForgetImportedNames(p.bucket.ID, p.covers); err != nil {
		return true, err
	}
	restores, err := readRestores(tx.Reader)
	for i := range restores {
		if job := &restores[i]; job.BucketID == p.bucket.ID {
			job.Impact.Hide(p.covers)
			if job.PrunedKeys = slices.DeleteFunc(job.PrunedKeys, p.covers); job.Done && p.covers(job.Prefix) {
				job.Prefix = ""
			}
		}
	}
	return false, errors.Join(err, meta.PutStoreSetting(tx, meta.RestoresSetting, restores))
}
