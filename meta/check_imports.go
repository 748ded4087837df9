package meta

import "fmt"

// checkImportedID requires that an imported version's id leads to it. That of a
// null version may have moved on to a successor that could not be copied.
func (c *checker) checkImportedID(o Object, v *Version) error {
	known, found, err := c.importedID(o, v.SourceID)
	if err == nil && (!found || known.slot != slot{v.Seq, v.Number} || known.absent) && (!v.Null() || !known.absent) {
		c.report(o, v.ID(), "its imported id does not lead to it")
	}
	return err
}

func (c *checker) checkImports() error {
	all, err := c.Imports()
	if err != nil {
		return err
	}
	importing, stacks := make(map[BucketID]bool), make(map[BucketID]ImportListing)
	for _, m := range all {
		if m.credentials.Box != "" {
			c.keyUsage[m.credentials.Master]++
		}
		if (m.credentials.Box != "") != (m.State == ImportRunning) {
			c.reportStore(fmt.Sprintf("import %v is %s, which disagrees with whether it has credentials", m.ID, m.State))
		}
		importing[m.Bucket], stacks[m.Bucket] = importing[m.Bucket] || !m.State.Ended(), m.Listing
	}
	buckets, err := c.AllBuckets()
	if err != nil {
		return err
	}
	taken, err := c.countImportedIDs()
	if err != nil {
		return err
	}
	for _, b := range buckets {
		if b.Importing != importing[b.ID] {
			c.report(Object{Bucket: b.ID}, "", "whether its tiers wait disagrees with its imports")
		}
		if counted, err := c.ImportedCount(b.ID); err != nil {
			return err
		} else if counted != taken[b.ID] {
			c.report(Object{Bucket: b.ID}, "", fmt.Sprintf("it counts %d imported ids, but has %d", counted, taken[b.ID]))
		}
	}
	err = scanRecords(c.Reader, spaceImportStack.key(), nil, func(key []byte, p PendingEntry) error {
		id, err := c.requireBucket(key, "an entry that waits to be imported")
		if l := stacks[id]; p.Place <= l.Floor || p.Place > l.Top {
			c.report(Object{id, p.Key}, p.ID, "it waits to be imported where no import will look")
		}
		return err
	})
	if err != nil {
		return err
	}
	return scanRecords(c.Reader, spaceImportFailure.key(), nil, func(key []byte, _ ImportFailure) error {
		_, err := c.requireBucket(key, "a failure of an import")
		return err
	})
}

func (c *checker) countImportedIDs() (map[BucketID]int64, error) {
	taken := make(map[BucketID]int64)
	return taken, scanRecords(c.Reader, spaceImportedID.key(), nil, func(key []byte, i importedID) error {
		id, err := c.requireBucket(key, "an imported id")
		taken[id] += i.count()
		return err
	})
}

// requireBucket returns the bucket that an index key begins with.
func (c *checker) requireBucket(key []byte, what string) (BucketID, error) {
	id, err := parseNumber(key)
	if _, known := c.buckets[BucketID(id)]; err == nil && !known {
		c.reportStore(what + " is in no bucket")
	}
	return BucketID(id), err
}
