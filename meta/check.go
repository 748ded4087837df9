package meta

import (
	"errors"
	"fmt"
	"maps"

	"s3gateway/internal/layout"
)

// Problem is a broken invariant.
type Problem struct {
	// Bucket, Key and Version are set as far as the problem has them.
	Bucket  BucketName `json:"bucket,omitempty"`
	Key     Key        `json:"key,omitempty"`
	Version VersionID  `json:"version_id,omitempty"`
	Detail  string     `json:"detail"`
	// Repaired says that the content has been written anew from a migration version.
	Repaired bool `json:"repaired,omitempty"`
	// repair is set if there is one that can lose no data.
	repair func(*Tx) (bool, error)
}

// Mend repairs a problem that Check has found, once, and reports whether it could.
// Repairs add the difference that was seen, so changes since then do not matter.
func (t *Tx) Mend(p Problem) (bool, error) {
	if p.repair == nil {
		return false, nil
	}
	return p.repair(t)
}

func (p Problem) String() string {
	switch {
	case p.Version != "":
		return fmt.Sprintf("bucket %s, key %q, version %s: %s", p.Bucket, p.Key, p.Version, p.Detail)
	case p.Key != "":
		return fmt.Sprintf("bucket %s, key %q: %s", p.Bucket, p.Key, p.Detail)
	case p.Bucket != "":
		return fmt.Sprintf("bucket %s: %s", p.Bucket, p.Detail)
	}
	return p.Detail
}

// PackState is what the index expects of a pack.
type PackState struct {
	Space
	// End is where its last live segment ends.
	End    int64
	Queued bool
}

// Findings is the result of Check.
type Findings struct {
	Problems []Problem
	Packs    map[layout.Pack]PackState
	Versions int64
	Blobs    int64
	// Partial says that a record could not be read, so that the rest is incomplete.
	Partial bool
}

// checker derives from the primary records all that the others should say.
type checker struct {
	Reader
	Findings
	buckets     map[BucketID]BucketName
	dropped     map[BucketID]bool
	bucketUsage map[BucketID]map[TierName]BucketUsage
	folders     map[Object]int64
	blobs       map[layout.BlobID]expectedBlob
	// expected counts the records of spaces that are only looked up by key.
	// Where each lookup succeeds and the counts agree, there are no strays.
	expected map[space]int
	packs    map[layout.Pack]PackState
	keyUsage map[layout.KeyID]int64
	kept     map[MigrationID]MigrationUsage
}

type expectedBlob struct{ refs, size int64 }

// Check verifies the index against itself: histories, reference counts,
// counters and the pack queue. Its memory grows with the number of blobs.
func (r Reader) Check() (Findings, error) {
	c := &checker{
		Reader:      r,
		Findings:    Findings{Packs: make(map[layout.Pack]PackState)},
		buckets:     make(map[BucketID]BucketName),
		dropped:     make(map[BucketID]bool),
		bucketUsage: make(map[BucketID]map[TierName]BucketUsage),
		folders:     make(map[Object]int64),
		blobs:       make(map[layout.BlobID]expectedBlob),
		expected: map[space]int{
			spaceHead: 0, spaceLive: 0, spaceManifest: 0, spaceCompletion: 0, spacePart: 0,
			spaceMigrationVersion: 0, spaceMigrationQueue: 0, spaceDueQueue: 0, spaceDepth: 0, spaceFolder: 0, spaceFolderEntry: 0,
			spaceBucketEvent: 0, spaceUserEvent: 0, spaceRemnant: 0, spaceDependent: 0, spaceOrphanQueue: 0,
		},
		keyUsage: make(map[layout.KeyID]int64),
		kept:     make(map[MigrationID]MigrationUsage),
		packs:    make(map[layout.Pack]PackState),
	}
	for _, step := range []func() error{
		c.loadBuckets, c.checkBuckets, c.checkHistories, c.checkFolders, c.checkEvents, c.checkUploads, c.checkBlobs, c.checkMigrations, c.checkImports,
		c.checkPacks, c.checkAccessKeys, c.checkKeyUsage, c.checkBucketUsage, c.checkStrays,
	} {
		if err := step(); errors.Is(err, ErrDamaged) {
			// What was counted is incomplete, so no repair may rest on it.
			c.reportStore(err.Error() + ": the check of the index ends here")
			for i := range c.Problems {
				c.Problems[i].repair = nil
			}
			c.Partial = true
			break
		} else if err != nil {
			return c.Findings, err
		}
	}
	return c.Findings, nil
}

func (c *checker) report(o Object, version VersionID, detail string) {
	c.Problems = append(c.Problems, Problem{Bucket: c.buckets[o.Bucket], Key: o.Key, Version: version, Detail: detail})
}

// offerRepair gives the problem that was reported last a repair.
func (c *checker) offerRepair(repair func(*Tx) (bool, error)) {
	c.Problems[len(c.Problems)-1].repair = repair
}

func (c *checker) reportStore(detail string) { c.report(Object{}, "", detail) }

func (c *checker) loadBuckets() error {
	for _, s := range []space{spaceBucket, spaceDroppedBucket} {
		err := scanRecords(c.Reader, s.key(), nil, func(_ []byte, b Bucket) error {
			c.buckets[b.ID], c.dropped[b.ID] = b.Name, s == spaceDroppedBucket
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) count(id BucketID, tier TierName, usage BucketUsage) {
	if c.bucketUsage[id] == nil {
		c.bucketUsage[id] = make(map[TierName]BucketUsage)
	}
	c.bucketUsage[id][tier] = c.bucketUsage[id][tier].Plus(usage)
}

// expect requires an entry that follows from one of an object's records.
func (c *checker) expect(o Object, key indexKey, what string) error {
	c.expected[space(key[0])]++
	_, found, err := c.kv.Get(key)
	if err == nil && !found {
		c.report(o, "", "it is missing from "+what)
	}
	return err
}

func (c *checker) checkUploads() error {
	return scanRecords(c.Reader, spaceUpload.key(), nil, func(key []byte, u Upload) error {
		o, err := parseObject(key)
		if err != nil {
			return err
		}
		if _, ok := c.buckets[o.Bucket]; !ok {
			c.report(o, "", "an upload is in no bucket")
		}
		c.count(o.Bucket, "", BucketUsage{Uploads: 1})
		if !u.due.IsZero() {
			if err := c.expect(o, DueQueue.key(Task{u.due, o, u.Seq}), "the lifecycle queue"); err != nil {
				return err
			}
		}
		return scanRecords(c.Reader, partsKey(u), nil, func(_ []byte, p Part) error {
			c.expected[spacePart]++
			c.count(o.Bucket, "", BucketUsage{UploadBytes: p.Segment.Size})
			c.countSegments(p.Segment)
			return nil
		})
	})
}

func (c *checker) checkBlobs() error {
	usage := make(map[Placement]PlacementUsage)
	err := scanRecords(c.Reader, spaceBlob.key(), nil, func(key []byte, b Blob) error {
		id, err := parseNumber(key)
		if want, got := c.blobs[layout.BlobID(id)], (expectedBlob{b.Refs, b.Layout.ContentSize()}); got != want && (got.refs != 0 || want.refs != 0) {
			c.reportStore(fmt.Sprintf("blob %d counts %d references to %d bytes, but has %d to %d", id, got.refs, got.size, want.refs, want.size))
			// A blob that nothing refers to may be all that is left of a lost version.
			if want.refs > 0 && got.size == want.size {
				c.offerRepair(func(t *Tx) (bool, error) { return t.correctRefs(layout.BlobID(id), want.refs-got.refs) })
			}
		}
		c.Blobs++
		TallyLayout(usage, b.Layout, 1)
		c.countSegments(b.Layout.Segments...)
		return errors.Join(err, c.checkDelta(layout.BlobID(id), b), c.checkMigrationVersions(layout.BlobID(id), b))
	})
	if err != nil {
		return err
	}
	counted, err := c.Placements()
	if err == nil && !maps.Equal(counted, usage) {
		c.reportStore(fmt.Sprintf("the format counters say %v, but the blobs add up to %v", counted, usage))
	}
	return err
}

func (c *checker) checkBucketUsage() error {
	for id := range c.buckets {
		counted, err := c.BucketUsage(id)
		if err != nil {
			return err
		}
		for tier := range counted {
			c.count(id, tier, BucketUsage{})
		}
		for tier, want := range c.bucketUsage[id] {
			if got := counted[tier]; got != want {
				c.report(Object{Bucket: id}, "", fmt.Sprintf("the counters say %+v, but the records add up to %+v", got, want))
				c.offerRepair(func(t *Tx) (bool, error) { return true, t.addUsage(id, tier, want.minus(got)) })
			}
		}
	}
	return nil
}

func (c *checker) checkStrays() error {
	for s, want := range c.expected {
		got := 0
		if err := c.scan(s.key(), nil, func(_, _ []byte) error { got++; return nil }); err != nil {
			return err
		}
		if got > want {
			c.reportStore(fmt.Sprintf("key space %q has %d records that nothing refers to", rune(s), got-want))
		}
	}
	return nil
}
