package meta

import (
	"bytes"
	"errors"

	"s3gateway/internal/layout"
)

// ForgetNames takes the keys that match out of the migrations' notes.
func (t *Tx) ForgetNames(match func(VersionName) bool) error {
	return scanRecords(t.Reader, spaceMigrationNote.key(), nil, func(key []byte, n Note) error {
		if !match(n.Name) {
			return nil
		}
		n.Name = VersionName{Bucket: n.Name.Bucket}
		return t.put(bytes.Clone(key), &n)
	})
}

// BlobsMigratedAs returns the blobs with a migration version whose name matches.
func (r Reader) BlobsMigratedAs(match func(VersionName) bool) (ids []layout.BlobID, err error) {
	err = scanRecords(r, spaceMigrationVersion.key(), nil, func(_ []byte, v MigrationVersion) error {
		if match(v.Name) {
			ids = append(ids, v.Blob)
		}
		return nil
	})
	return ids, err
}

// ForgetMigratedNames takes the keys that match out of some blobs' migration versions.
func (t *Tx) ForgetMigratedNames(ids []layout.BlobID, match func(VersionName) bool) (err error) {
	for _, id := range ids {
		err = errors.Join(err, scanRecords(t.Reader, migrationVersionsKey(id), nil, func(_ []byte, v MigrationVersion) error {
			if !match(v.Name) {
				return nil
			}
			v.Name = VersionName{Bucket: v.Name.Bucket}
			return t.put(v.key(), &v)
		}))
	}
	return err
}
