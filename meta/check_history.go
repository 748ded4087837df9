package meta

import (
	"bytes"
	"errors"
	"fmt"
)

// checkedKey gathers one key's versions as the scan meets them, newest first.
type checkedKey struct {
	object Object
	newest Version
	head   head
	// below is the number that the next older version must stay under.
	below VersionNumber
}

func (c *checker) checkHistories() error {
	var k checkedKey
	err := scanRecords(c.Reader, spaceVersion.key(), nil, func(key []byte, v Version) error {
		o, err := parseObject(key)
		if err != nil {
			return err
		}
		if o != k.object {
			if err := c.finishKey(&k); err != nil {
				return err
			}
			k = checkedKey{object: o, newest: v, head: head{newest: v.Seq}, below: ^VersionNumber(0)}
		}
		if !bytes.Equal(key, versionKey(o, v.Seq)) {
			c.report(o, v.ID(), "it is filed under another position")
		}
		return c.checkVersion(&k, &v)
	})
	if err != nil {
		return err
	}
	return c.finishKey(&k)
}

func (c *checker) checkVersion(k *checkedKey, v *Version) error {
	newest := v.Seq == k.head.newest
	c.Versions++
	k.head.count(v, 1)
	if v.Null() {
		if k.head.null != 0 {
			c.report(k.object, v.ID(), "the key has two null versions")
		}
		k.head.null = v.Seq
	}
	if n := len(v.Spans); n == 0 || v.Spans[n-1].To.IsZero() != newest {
		c.report(k.object, v.ID(), "its spans disagree with whether it is current")
	}
	if v.Imported() {
		if err := c.checkImportedID(k.object, v); err != nil {
			return err
		}
	}
	if v.Marker {
		return nil
	}
	if v.Number == 0 || v.Number >= k.below {
		c.report(k.object, v.ID(), fmt.Sprintf("its number %d is out of order", v.Number))
	}
	k.below, k.head.lastNumber = v.Number, max(k.head.lastNumber, v.Number)

	c.blobs[v.Blob] = expectedBlob{c.blobs[v.Blob].refs + 1, v.Size}
	_, blobErr := c.Blob(v.Blob)
	if err := errors.Join(blobErr, c.checkManifest(v)); errors.Is(err, ErrDamaged) {
		c.report(k.object, v.ID(), err.Error())
	} else if err != nil {
		return err
	}
	return nil
}

func (c *checker) checkManifest(v *Version) error {
	if v.PartCount == 0 {
		return nil
	}
	c.expected[spaceManifest]++
	parts, err := c.Manifest(*v)
	var size int64
	for _, p := range parts {
		size += p.Size
	}
	if err == nil && (len(parts) != v.PartCount || size != v.Size) {
		return fmt.Errorf("%w: its manifest has %d parts of %d bytes", ErrDamaged, len(parts), size)
	}
	if err == nil && v.Upload != 0 {
		c.expected[spaceCompletion]++
		return c.require(completionKey(v.Upload), new(completion))
	}
	return err
}

func (c *checker) finishKey(k *checkedKey) error {
	if k.head.newest == 0 {
		return nil
	}
	if _, ok := c.buckets[k.object.Bucket]; !ok || c.dropped[k.object.Bucket] {
		c.report(k.object, "", "its bucket does not exist")
	}
	c.expected[spaceHead]++
	stored, _, err := c.head(k.object)
	if err != nil {
		return err
	}
	// The head rightly remembers a null version and numbers that are gone.
	want := k.head
	want.filing, want.superseded = stored.filing, stored.superseded
	c.count(k.object.Bucket, stored.filing.Tier, want.usage(&k.newest))
	if err := c.checkFiling(k.object, &want); err != nil {
		return err
	}
	want.remnant = remnant{max(want.lastNumber, stored.lastNumber), stored.born}
	if want.null == 0 {
		want.null = stored.null
	}
	if stored != want {
		c.report(k.object, "", fmt.Sprintf("its head says %+v, but its versions add up to %+v", stored, want))
	}

	var wantLive []byte
	if !k.newest.Marker {
		c.expected[spaceLive]++
		wantLive = encode(&k.newest)
	}
	live, _, err := c.kv.Get(spaceLive.object(k.object))
	if err == nil && !bytes.Equal(live, wantLive) {
		c.report(k.object, "", "its live record is not its newest version")
	}
	return err
}

func (c *checker) checkFiling(o Object, h *head) (err error) {
	if !h.filing.Due.IsZero() {
		err = c.expect(o, DueQueue.key(Task{Due: h.filing.Due, Object: o}), "the lifecycle queue")
	}
	if key := depthKey(o, h.versions); key != nil {
		err = errors.Join(err, c.expect(o, key, "the list of keys with several versions"))
	}
	if folder := (Object{o.Bucket, h.filing.Folder}); h.filing.InFolder {
		c.folders[folder]++
		err = errors.Join(err, c.expect(o, folderEntryKey(folder, h.newest), "its folder's list"))
	}
	return err
}

func (c *checker) checkFolders() error {
	c.expected[spaceFolder] = len(c.folders)
	for folder, want := range c.folders {
		if got, err := c.FolderSize(folder); err != nil {
			return err
		} else if got != want {
			c.report(folder, "", fmt.Sprintf("the folder counts %d keys, but has %d", got, want))
		}
	}
	return nil
}
