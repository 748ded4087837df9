package meta

import (
	"fmt"

	"s3gateway/internal/layout"
)

func (c *checker) checkMigrationVersions(id layout.BlobID, b Blob) error {
	versions, err := c.MigrationVersions(id, b)
	if err != nil {
		return err
	}
	if c.expected[spaceMigrationVersion] += len(versions); len(versions) != b.migrations {
		c.reportStore(fmt.Sprintf("blob %d counts %d migration versions, but has %d", id, b.migrations, len(versions)))
	}
	for _, v := range versions {
		if v.State != Kept {
			continue
		}
		c.expected[spaceMigrationQueue]++
		c.countSegments(v.Layout.Segments...)
		usage := c.kept[v.Migration]
		usage.Kept.Add(v.Layout.StoredSize())
		c.kept[v.Migration] = usage

		queued, err := c.get(v.queueKey(), new(queuedBlob))
		if err != nil {
			return err
		}
		if !queued || v.Layout.Size() != b.Layout.Size() || v.Layout.Base != b.Layout.Base {
			c.Problems = append(c.Problems, Problem{Bucket: v.Name.Bucket, Key: v.Name.Key, Version: v.Name.Version,
				Detail: fmt.Sprintf("migration version %s is not queued for cleanup, or not of its blob's size", v.ID())})
		}
	}
	return nil
}

func (c *checker) checkMigrations() error {
	all, err := c.Migrations()
	if err != nil {
		return err
	}
	for _, m := range all {
		counted, err := c.MigrationUsage(m.ID)
		if err != nil {
			return err
		}
		if want := c.kept[m.ID].Kept; counted.Kept != want {
			c.reportStore(fmt.Sprintf("migration %v counts %+v as kept, but keeps %+v", m.ID, counted.Kept, want))
		}
		delete(c.kept, m.ID)
	}
	for id := range c.kept {
		c.reportStore(fmt.Sprintf("migration %v has versions but no record", id))
	}
	return nil
}
