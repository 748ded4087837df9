// Package history lets people use a bucket's past: the audit trail, restores,
// snapshots, diffs and purges. The engine records and changes history; this
// package has the calls and the jobs. docs/history.md is the guide.
package history

import (
	"context"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const (
	// pageSize is how many events or snapshots a page has unless asked otherwise.
	pageSize    = 20
	maxPageSize = 1000
	// maxNamed bounds the keys that a report names. It counts them all.
	maxNamed    = 1000
	keysPerStep = 128
)

// Service is a store's history. Its Jobs work in the background.
type Service struct {
	// Patience is how long a purge waits for others to let go of packs.
	Patience time.Duration

	engine *engine.Engine
	index  *meta.Index
	// ageing is how far the removal of old events has come. Only its job uses it.
	ageing struct {
		bucket meta.BucketName
		after  meta.Place
	}
}

// New returns a Service.
func New(e *engine.Engine) *Service {
	return &Service{Patience: 30 * time.Second, engine: e, index: e.Index()}
}

// Jobs returns the background work.
func (s *Service) Jobs() []jobs.Job {
	return []jobs.Job{
		{Name: "restore", Step: s.restoreStep, Idle: 500 * time.Millisecond},
		s.engine.UnlessPaused(jobs.Job{Name: "event-ageing", Step: s.ageStep, Idle: time.Minute}),
	}
}

// inBucket runs fn on a snapshot of the index.
func inBucket[T any](ctx context.Context, s *Service, name meta.BucketName, fn func(meta.Reader, meta.Bucket) (T, error)) (T, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (result T, err error) {
		bucket, err := engine.FindBucket(r, name)
		if err != nil {
			return result, err
		}
		return fn(r, bucket)
	})
}

func pageLimit(asked int) (int, error) {
	switch {
	case asked < 0 || asked > maxPageSize:
		return 0, refusal.Invalid.Errorf("the limit must be from 1 to %d", maxPageSize)
	case asked == 0:
		return pageSize, nil
	}
	return asked, nil
}

// appendNamed adds keys to those that a report names, as far as there is room.
func appendNamed(named []meta.Key, keys ...meta.Key) []meta.Key {
	return append(named, keys[:min(len(keys), maxNamed-len(named))]...)
}

// Version describes a version of a key.
type Version struct {
	engine.Name
	Number   meta.VersionNumber `json:"version"`
	ID       meta.VersionID     `json:"version_id"`
	Size     int64              `json:"size"`
	Modified time.Time          `json:"last_modified"`
	Class    meta.StorageClass  `json:"storage_class"`
}

func describe(name engine.Name, v *meta.Version) Version {
	return Version{name, v.Number, v.ID(), v.Size, v.Modified, v.Class}
}

// Keys names one key, or with Recursive all that begin with it.
type Keys struct {
	engine.Name
	Recursive bool `json:"recursive,omitempty"`
}

// eachBatch calls fn with the keys that have any version or delete marker.
func (s *Service) eachBatch(ctx context.Context, bucket meta.Bucket, which Keys, fn func([]meta.Key) error) error {
	if !which.Recursive {
		if which.Key == "" {
			return refusal.Invalid.Errorf("name a key, or ask for a recursive run")
		}
		return fn([]meta.Key{which.Key})
	}
	for after := meta.Key(""); ; {
		keys, err := engine.View(ctx, s.engine, func(r meta.Reader) ([]meta.Key, error) {
			return r.Keys(meta.Scope{Bucket: bucket.ID, Prefix: which.Key}, after, keysPerStep)
		})
		if err != nil || len(keys) == 0 {
			return err
		}
		if err := fn(keys); err != nil {
			return err
		}
		after = keys[len(keys)-1]
	}
}

// update runs a transaction on a bucket as it is then, unless it has been deleted.
func (s *Service) update(ctx context.Context, id meta.BucketID, fn func(*meta.Tx, meta.Bucket) error) error {
	return s.index.Update(ctx, func(tx *meta.Tx) error {
		bucket, found, err := tx.BucketByID(id)
		if err == nil && !found {
			err = engine.ErrNoSuchBucket
		}
		if err != nil {
			return err
		}
		return fn(tx, bucket)
	})
}
