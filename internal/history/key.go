package history

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// VersionRequest names one version of a key.
type VersionRequest struct {
	engine.Name
	Version engine.Selector `json:"version"`
}

// RestoreVersion adds a version that is like an older one, and returns it.
func (s *Service) RestoreVersion(ctx context.Context, req VersionRequest) (Version, error) {
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) { return req.Select(r, req.Version) })
	if err != nil {
		return Version{}, err
	}
	v, err := s.engine.Restore(ctx, ref)
	return describe(req.Name, &v), err
}

// ArchiveRequest asks to archive a key, or to unarchive it.
type ArchiveRequest struct {
	engine.Name
	Archived bool `json:"archived"`
}

// Archive changes the storage class of a key's current version.
func (s *Service) Archive(ctx context.Context, req ArchiveRequest) (Version, error) {
	bucket, err := s.engine.Bucket(ctx, req.Bucket)
	if err != nil {
		return Version{}, err
	}
	v, err := s.engine.SetArchived(ctx, bucket, req.Key, req.Archived)
	return describe(req.Name, &v), err
}

// Undeleted counts the keys that came back.
type Undeleted struct {
	Keys int64 `json:"keys"`
}

// Undelete brings back a deleted key, or all under a prefix that can come back.
func (s *Service) Undelete(ctx context.Context, which Keys) (done Undeleted, err error) {
	bucket, err := s.engine.Bucket(ctx, which.Bucket)
	if err != nil {
		return done, err
	}
	err = s.eachBatch(ctx, bucket, which, func(keys []meta.Key) error {
		var n int64
		err := s.update(ctx, bucket.ID, func(tx *meta.Tx, bucket meta.Bucket) error {
			n = 0
			for _, key := range keys {
				if err := s.engine.Undelete(ctx, tx, bucket, key); err == nil {
					n++
				} else if !which.Recursive || !engine.IsNotUndeletable(err) {
					return err
				}
			}
			return nil
		})
		done.Keys += n
		return err
	})
	return done, err
}
