package simulation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

// client does random operations on two buckets of its own, to the engine and to
// the model alike, and fails where their answers differ.
type client struct {
	store   *enginetest.Store
	rng     *rand.Rand
	names   []meta.BucketName
	buckets map[meta.BucketName]*bucket
	// seen has every version id so far, removed ones too.
	seen []meta.VersionID
	// done counts successes by operation, to show that the test tests something.
	done map[string]int
	// more has operations besides the usual ones.
	more []operation
}

func newClient(store *enginetest.Store, seed uint64, name string) *client {
	return &client{
		store:   store,
		rng:     rand.New(rand.NewPCG(seed, 1)),
		names:   []meta.BucketName{meta.BucketName(name + "-a"), meta.BucketName(name + "-b")},
		buckets: make(map[meta.BucketName]*bucket),
		seen:    []meta.VersionID{meta.NullVersion},
		done:    make(map[string]int),
	}
}

func pick[T any](c *client, from ...T) T { return from[c.rng.IntN(len(from))] }

func (c *client) oneIn(n int) bool { return c.rng.IntN(n) == 0 }

// key picks from keys that are prefixes of each other, to try the key encoding.
func (c *client) key() meta.Key {
	return pick[meta.Key](c, "a", "a", "a\x00", "a\x00b", "a/b", "a/c/d", "é/")
}

func (c *client) versionOf(b *bucket, key meta.Key) meta.VersionID {
	if entries := b.keys[key].entries; len(entries) > 0 && !c.oneIn(6) {
		return pick(c, entries...).id
	}
	return pick(c, c.seen...)
}

func (c *client) content() content {
	size := pick(c, 0, 1, 200, 200, 5000, 5000, 5000)
	if c.oneIn(12) {
		size = pick(c, 300<<10, 1<<20+1)
	}
	return c.contentOf(size)
}

func (c *client) contentOf(size int) content {
	// Versions that resemble each other, or are the same, become deltas or share a blob.
	if size == 5000 && c.oneIn(2) {
		return newContent(slices.Insert(enginetest.Noise(0, 20_000), 5000*c.rng.IntN(4), enginetest.Noise(c.rng.Uint64(), pick(c, 0, 100, 100))...))
	}
	if c.oneIn(2) {
		return newContent(enginetest.Noise(c.rng.Uint64(), size))
	}
	return newContent(bytes.Repeat(fmt.Appendf(nil, "%016x", c.rng.Uint64()), size/16+1)[:size])
}

func (c *client) note() string { return fmt.Sprint(c.rng.Uint32()) }

type operation struct {
	name   string
	weight int
	// run reports whether the operation went through.
	run func(context.Context, *bucket) (bool, error)
}

func (c *client) operations() []operation {
	return []operation{
		{"put", 16, c.put},
		{"broken put", 2, c.brokenPut},
		{"copy", 8, c.copy},
		{"delete", 7, c.deleteKey},
		{"delete version", 12, c.deleteVersion},
		{"get", 8, c.get},
		{"list", 6, c.list},
		{"set versioning", 2, c.setVersioning},
		{"create upload", 3, c.createUpload},
		{"put part", 6, c.putPart},
		{"complete upload", 3, c.completeUpload},
		{"abort upload", 1, c.abortUpload},
		{"empty bucket", 1, c.emptyBucket},
		{"delete bucket", 4, c.deleteBucket},
	}
}

// step does one operation, which is one transaction at most.
func (c *client) step(ctx context.Context) error {
	name := pick(c, c.names...)
	b, exists := c.buckets[name]
	if !exists {
		handle, err := c.store.CreateBucket(ctx, name, enginetest.Owner, engine.BucketOptions{})
		c.buckets[name] = &bucket{handle: handle, now: c.store.Clock.Now, keys: make(map[meta.Key]history), numbers: make(map[meta.Key]meta.VersionNumber)}
		return err
	}
	var weighted []operation
	for _, op := range append(c.operations(), c.more...) {
		weighted = append(weighted, slices.Repeat([]operation{op}, op.weight)...)
	}
	op := pick(c, weighted...)
	worked, err := op.run(ctx, b)
	if err == nil {
		err = c.learnIDs(ctx)
	}
	if err != nil {
		return fmt.Errorf("%s in %s: %w", op.name, name, err)
	}
	if worked {
		c.done[op.name]++
	}
	return nil
}

// state describes the model's buckets, and observed the engine's.
func (c *client) state() (lines []string) {
	for _, name := range c.names {
		if lines = append(lines, string(name)); c.buckets[name] != nil {
			lines = append(lines, c.buckets[name].describe()...)
		}
	}
	return lines
}

func (c *client) observed(ctx context.Context) (lines []string, err error) {
	for _, name := range c.names {
		seen, err := observe(ctx, c.store, name)
		if err != nil {
			return nil, err
		}
		lines = append(append(lines, string(name)), seen...)
	}
	return lines, nil
}

// errPrecondition stands for any engine.PreconditionError.
var errPrecondition = errors.New("precondition failed")

// agree compares outcomes, and reports whether both are a success.
func agree(got, want error) (bool, error) {
	if _, failed := errors.AsType[*engine.PreconditionError](got); failed {
		got = errPrecondition
	}
	if !errors.Is(got, want) {
		return false, fmt.Errorf("the engine says %v, the model %v", got, want) //nolint:errorlint // Either may be nil.
	}
	return got == nil, nil
}

// added records a new version in the model, and compares it with the engine's.
func (c *client) added(b *bucket, key meta.Key, got meta.Version, e entry) (bool, error) {
	if e.id = got.ID(); b.versioning == meta.VersioningEnabled && slices.Contains(c.seen, e.id) {
		return false, fmt.Errorf("version id %s is not new", e.id)
	}
	c.seen = append(c.seen, e.id)
	e = b.add(key, e)
	b.trim(key)
	if got, want := summaryLine(key, got.Summary, true), versionLine(key, e.id, e.number, true, e.etag, len(e.data)); got != want {
		return false, fmt.Errorf("the engine made %s, the model %s", got, want)
	}
	return true, nil
}

func (c *client) setVersioning(ctx context.Context, b *bucket) (bool, error) {
	b.versioning = pick(c, meta.VersioningEnabled, meta.VersioningEnabled, meta.VersioningSuspended)
	return true, c.store.SetVersioning(ctx, b.handle, b.versioning)
}

func (c *client) emptyBucket(ctx context.Context, b *bucket) (bool, error) {
	var deletions []engine.Deletion
	for _, key := range slices.Sorted(maps.Keys(b.keys)) {
		for _, e := range b.keys[key].entries {
			deletions = append(deletions, engine.Deletion{Key: key, Version: e.id})
		}
	}
	c.rng.Shuffle(len(deletions), func(i, j int) { deletions[i], deletions[j] = deletions[j], deletions[i] })
	deletions = deletions[:min(len(deletions), 100)]
	for i, done := range c.store.Delete(ctx, b.handle, enginetest.Owner, deletions...) {
		if done.Err != nil {
			return false, done.Err
		}
		b.remove(deletions[i].Key, deletions[i].Version)
	}
	return len(deletions) > 0, nil
}

func (c *client) deleteBucket(ctx context.Context, b *bucket) (bool, error) {
	var want error
	if len(b.keys) > 0 {
		want = engine.ErrBucketNotEmpty
	} else {
		delete(c.buckets, b.handle.Name)
	}
	return agree(c.store.DeleteBucket(ctx, b.handle), want)
}
