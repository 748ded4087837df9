package meta

import (
	"encoding/json"
	"errors"
	"fmt"
)

// Setting is a kind of bucket setting. The numbers are stored.
type Setting uint8

// The bucket settings. A new kind goes at the end, and needs no change to the bucket's record.
const (
	LifecycleSetting Setting = iota
	TierSetting
	TagSetting
	AccessSetting
	CORSSetting
	SnapshotSetting
	settingCount
)

// document is JSON that a layer above defines. Settings are few and rarely
// written, so they need not be compact, and this package need not know them.
type document struct {
	revision Seq
	json     string
}

func (d *document) fields(c *codec) {
	number(c, &d.revision)
	text(c, &d.json)
}

func getDocument[T any](r Reader, key indexKey) (value T, revision Seq, err error) {
	var d document
	if found, err := r.get(key, &d); err != nil || !found {
		return value, 0, err
	}
	value, err = parseDocument[T](key, d)
	return value, d.revision, err
}

func parseDocument[T any](key []byte, d document) (value T, err error) {
	if err := json.Unmarshal([]byte(d.json), &value); err != nil {
		return value, fmt.Errorf("%w: record %q: %w", ErrDamaged, key, err)
	}
	return value, nil
}

// putIfChanged returns the revision that the document has afterwards. One that is absent reads
// as null does, and one that cannot be decoded is replaced.
func putIfChanged[T any](t *Tx, key indexKey, value T) (Seq, error) {
	content, err := json.Marshal(value)
	if err != nil {
		return 0, err
	}
	present := document{json: "null"}
	_, err = t.get(key, &present)
	if err == nil && present.json == string(content) {
		return present.revision, nil
	}
	if err != nil && !errors.Is(err, ErrDamaged) {
		return 0, err
	}
	return putDocument(t, key, value)
}

func putDocument[T any](t *Tx, key indexKey, value T) (Seq, error) {
	revision, err := t.nextSeq()
	if err != nil {
		return 0, err
	}
	return revision, putRevision(t, key, value, revision)
}

func putRevision[T any](t *Tx, key indexKey, value T, revision Seq) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return t.put(key, &document{revision, string(content)})
}

func settingKey(id BucketID, s Setting) indexKey { return append(spaceSetting.bucket(id), byte(s)) }

// Revision returns a number that changes with a setting, or zero if the bucket
// lacks it. No two values of any setting have the same one, so it can key a cache.
func (b Bucket) Revision(s Setting) Seq { return b.revisions.get(s) }

// GetSetting returns a bucket's setting and its revision, or zero values.
func GetSetting[T any](r Reader, id BucketID, s Setting) (T, Seq, error) {
	return getDocument[T](r, settingKey(id, s))
}

// PutSetting stores a setting, or with nil removes it, and stores b with it. So a
// write, which reads its bucket, is ordered against the change. A setting that has the value
// already keeps its revision.
func PutSetting[T any](t *Tx, b *Bucket, s Setting, value *T) (err error) {
	var revision Seq
	if value != nil {
		revision, err = putIfChanged(t, settingKey(b.ID, s), value)
	} else {
		err = t.writes.Delete(settingKey(b.ID, s))
	}
	if err != nil {
		return err
	}
	b.revisions.set(s, revision)
	return t.UpdateBucket(*b)
}

// StoreSetting names a setting of the whole store. The words are stored.
type StoreSetting string

// The store's settings.
const (
	TiersSetting    StoreSetting = "tiers"
	ScheduleSetting StoreSetting = "schedule"
	AuditSetting    StoreSetting = "audit"
	RestoresSetting StoreSetting = "restores"
	ScrubSetting    StoreSetting = "scrub"
	// DefaultsSetting has the options that the store remembers, and PausedSetting says that it
	// came from a backup and removes nothing yet.
	DefaultsSetting StoreSetting = "defaults"
	PausedSetting   StoreSetting = "paused"
	// UsersSetting counts the changes to users and keys.
	UsersSetting StoreSetting = "users"
	roundSetting StoreSetting = "round"
)

func (s StoreSetting) key() indexKey { return spaceStore.key().text(string(s)) }

// GetStoreSetting returns a setting of the store, or the zero value.
func GetStoreSetting[T any](r Reader, s StoreSetting) (T, error) {
	value, _, err := getDocument[T](r, s.key())
	return value, err
}

// PutStoreSetting stores a setting of the store. It writes nothing if the setting has that value.
func PutStoreSetting[T any](t *Tx, s StoreSetting, value T) error {
	_, err := putIfChanged(t, s.key(), value)
	return err
}
