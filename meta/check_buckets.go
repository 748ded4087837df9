package meta

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// checkBuckets verifies each bucket's name, settings and snapshots.
func (c *checker) checkBuckets() error {
	c.expected[spaceBucketName] = 0
	return scanRecords(c.Reader, spaceBucket.key(), nil, func(_ []byte, b Bucket) error {
		o := Object{Bucket: b.ID}
		c.expected[spaceBucketName]++
		if named, _, err := c.BucketByID(b.ID); err != nil {
			return err
		} else if named.ID != b.ID {
			c.report(o, "", "it cannot be found by its id")
		}
		for s := range settingCount {
			if _, revision, err := GetSetting[json.RawMessage](c.Reader, b.ID, s); errors.Is(err, ErrDamaged) || err == nil && revision != b.Revision(s) {
				c.report(o, "", fmt.Sprintf("its setting of kind %d is missing, damaged or not the one that it names", s))
			} else if err != nil {
				return err
			}
		}
		return c.checkSnapshots(b)
	})
}

// checkSnapshots compares them with the list by which removals are refused.
func (c *checker) checkSnapshots(b Bucket) error {
	guarded, _, err := GetSetting[[]json.RawMessage](c.Reader, b.ID, SnapshotSetting)
	if err != nil {
		return err
	}
	published := 0
	err = c.WalkSnapshots(b.ID, 0, func(s Snapshot) error {
		if published++; s.Number > b.Epoch {
			c.report(Object{Bucket: b.ID}, "", fmt.Sprintf("snapshot %d is from beyond its epoch %d", s.Number, b.Epoch))
		}
		return nil
	})
	if err == nil && published != len(guarded) {
		c.report(Object{Bucket: b.ID}, "", fmt.Sprintf("it has %d snapshots, but guards %d", published, len(guarded)))
	}
	return err
}

func (c *checker) checkAccessKeys() error {
	users, usersErr := c.Users()
	keys, err := c.AccessKeys()
	for _, k := range keys {
		c.keyUsage[k.Secret.Master]++
		if was, wasErr := c.WasUser(k.User); was && !slices.ContainsFunc(users, func(u User) bool { return u.ID == k.User }) {
			c.reportStore(fmt.Sprintf("user %s has been removed, but still has an access key", k.User))
		} else {
			err = errors.Join(err, wasErr)
		}
	}
	return errors.Join(err, usersErr)
}
