package engine

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"sync"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// maxCachedSettings bounds a SettingCache, which starts over when it is full.
const maxCachedSettings = 4096

// SettingCache keeps parsed bucket settings by revision, so it is never stale.
// Its values are shared, and must not be changed.
type SettingCache[T any] struct {
	mu     sync.RWMutex
	values map[meta.Seq]T
}

// Get returns a bucket's setting, or the zero value.
func (c *SettingCache[T]) Get(ctx context.Context, e *Engine, b meta.Bucket, s meta.Setting) (T, error) {
	return c.read(b, s, e.afresh(ctx))
}

// read returns a bucket's setting, or the zero value. read gets a Reader only if
// the index has to be read.
func (c *SettingCache[T]) read(b meta.Bucket, s meta.Setting, read reading) (value T, err error) {
	revision := b.Revision(s)
	if revision == 0 {
		return value, nil
	}
	c.mu.RLock()
	value, cached := c.values[revision]
	c.mu.RUnlock()
	if cached {
		return value, nil
	}
	return c.load(b.ID, s, read)
}

// load is apart from read because its closure moves variables to the heap.
func (c *SettingCache[T]) load(bucket meta.BucketID, s meta.Setting, read reading) (value T, err error) {
	var revision meta.Seq
	err = read(func(r meta.Reader) (err error) {
		value, revision, err = meta.GetSetting[T](r, bucket, s)
		return err
	})
	if err != nil {
		return value, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil || len(c.values) >= maxCachedSettings {
		c.values = make(map[meta.Seq]T)
	}
	c.values[revision] = value
	return value, nil
}

// reading runs a function on some state of the index.
type reading func(func(meta.Reader) error) error

func within(r meta.Reader) reading { return func(fn func(meta.Reader) error) error { return fn(r) } }

func (e *Engine) afresh(ctx context.Context) reading {
	return func(fn func(meta.Reader) error) error { return e.index.View(ctx, fn) }
}

// Policy returns a bucket's rules and tiers, within a transaction or snapshot.
func (e *Engine) Policy(r meta.Reader, b meta.Bucket) (retention.Policy, error) {
	return e.policy(b, within(r))
}

// BucketPolicy returns a bucket's rules and tiers, mostly from memory.
func (e *Engine) BucketPolicy(ctx context.Context, b meta.Bucket) (retention.Policy, error) {
	return e.policy(b, e.afresh(ctx))
}

func (e *Engine) policy(b meta.Bucket, read reading) (p retention.Policy, err error) {
	p = retention.Policy{Versioning: b.Versioning, Calendar: e.opts.Calendar, TiersSuspended: e.opts.SuspendTiers || b.Importing, Now: e.opts.Now()}
	if p.Rules, err = e.rules.read(b, meta.LifecycleSetting, read); err == nil {
		p.Tiers, err = e.tiers.read(b, meta.TierSetting, read)
	}
	if err == nil {
		p.Snapshots, err = e.snapshots.read(b, meta.SnapshotSetting, read)
	}
	return p, err
}

// changeBucket runs fn in a transaction on a bucket's record.
func (e *Engine) changeBucket(ctx context.Context, bucket meta.Bucket, fn func(*meta.Tx, *meta.Bucket) error) error {
	_, err := update(ctx, e, bucket, func(tx *meta.Tx, b meta.Bucket) (meta.Bucket, error) { return b, fn(tx, &b) })
	return err
}

// ChangeSetting edits a bucket's setting as it is within a transaction.
func ChangeSetting[T any](ctx context.Context, e *Engine, bucket meta.Bucket, s meta.Setting, edit func(*T) error) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		value, _, err := meta.GetSetting[T](tx.Reader, b.ID, s)
		if err != nil {
			return err
		}
		before, err := json.Marshal(value)
		if err != nil {
			return err
		}
		if err := edit(&value); err != nil {
			return err
		}
		// A new revision would be a change, and turn a backup into a store.
		if after, err := json.Marshal(value); err != nil || bytes.Equal(before, after) {
			return err
		}
		return meta.PutSetting(tx, b, s, &value)
	})
}

// SetEncrypts turns a bucket's default encryption on or off.
func (e *Engine) SetEncrypts(ctx context.Context, bucket meta.Bucket, on, bucketKey bool) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		b.Encrypts, b.BucketKey = on, bucketKey
		return tx.UpdateBucket(*b)
	})
}

// SetRules replaces a bucket's lifecycle rules, or with nil removes them. They
// come to cover what is already there through one scan.
func (e *Engine) SetRules(ctx context.Context, bucket meta.Bucket, rules *retention.Rules) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		before := b.Revision(meta.LifecycleSetting)
		if err := meta.PutSetting(tx, b, meta.LifecycleSetting, rules); err != nil || b.Revision(meta.LifecycleSetting) == before {
			return err
		}
		return tx.RequestScan(meta.Scope{Bucket: b.ID}, false)
	})
}

// BucketTags returns a bucket's tags.
func (e *Engine) BucketTags(ctx context.Context, bucket meta.Bucket) (meta.Tags, error) {
	return View(ctx, e, func(r meta.Reader) (meta.Tags, error) {
		tags, _, err := meta.GetSetting[meta.Tags](r, bucket.ID, meta.TagSetting)
		return tags, err
	})
}

// SetBucketTags replaces a bucket's tags.
func (e *Engine) SetBucketTags(ctx context.Context, bucket meta.Bucket, tags meta.Tags) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error { return putList(tx, b, meta.TagSetting, tags) })
}

// putList stores a setting that is a list, and removes it if that is empty.
func putList[T any](tx *meta.Tx, b *meta.Bucket, s meta.Setting, items []T) error {
	if len(items) == 0 {
		return meta.PutSetting[[]T](tx, b, s, nil)
	}
	return meta.PutSetting(tx, b, s, &items)
}

// rescan has a bucket's keys judged again, if anything could come of it.
func rescan(tx *meta.Tx, b meta.Bucket) error {
	if b.Revision(meta.LifecycleSetting) == 0 && b.Revision(meta.TierSetting) == 0 {
		return nil
	}
	return tx.RequestScan(meta.Scope{Bucket: b.ID}, false)
}

// schedule is the options under which the queued due times were worked out.
type schedule struct {
	Calendar     retention.Calendar
	SuspendTiers bool
}

// reschedule has every key judged again if those options have changed.
func (e *Engine) reschedule(tx *meta.Tx) error {
	want := schedule{e.opts.Calendar, e.opts.SuspendTiers}
	if had, err := meta.GetStoreSetting[schedule](tx.Reader, meta.ScheduleSetting); err != nil || had == want {
		return err
	}
	buckets, err := tx.AllBuckets()
	for _, b := range buckets {
		err = errors.Join(err, rescan(tx, b))
	}
	return errors.Join(err, meta.PutStoreSetting(tx, meta.ScheduleSetting, want))
}
