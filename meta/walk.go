package meta

import (
	"errors"
	"strings"
)

// ErrStop ends a walk without an error, when its function returns it.
var ErrStop = errors.New("stop")

// Scope is a set of keys: those with a prefix in one bucket, or with the zero
// value all keys of all buckets.
type Scope struct {
	Bucket BucketID
	Prefix Key
}

func (s *Scope) fields(c *codec) {
	number(c, &s.Bucket)
	text(c, &s.Prefix)
}

// Overlaps reports whether a key can be in both scopes.
func (s Scope) Overlaps(other Scope) bool {
	n := min(len(s.Prefix), len(other.Prefix))
	return s.Bucket == 0 || other.Bucket == 0 || s.Bucket == other.Bucket && s.Prefix[:n] == other.Prefix[:n]
}

// Contains reports whether an object is in the scope.
func (s Scope) Contains(o Object) bool {
	return s.Bucket == 0 || s.Bucket == o.Bucket && strings.HasPrefix(string(o.Key), string(s.Prefix))
}

func (s space) scope(scope Scope) indexKey {
	if scope.Bucket == 0 {
		return s.key()
	}
	return s.bucket(scope.Bucket).escaped(scope.Prefix)
}

// Cursor is a version's place in a walk. The zero value comes before all.
type Cursor struct {
	Object
	Seq Seq
}

func (cur *Cursor) fields(c *codec) {
	number(c, &cur.Bucket)
	text(c, &cur.Key)
	number(c, &cur.Seq)
}

// scanObjects is scanRecords for a space whose keys begin with an object.
func scanObjects[T any, P pointer[T]](r Reader, prefix, from indexKey, fn func(Object, T) error) error {
	return scanRecords[T, P](r, prefix, from, func(key []byte, rec T) error {
		o, err := parseObject(key)
		if err != nil {
			return err
		}
		return fn(o, rec)
	})
}

// WalkVersions calls fn for the versions and delete markers of a scope that
// come after a cursor.
func (r Reader) WalkVersions(scope Scope, after Cursor, fn func(Object, Version) error) error {
	return scanObjects(r, spaceVersion.scope(scope), versionKey(after.Object, after.Seq).text("\x00"), fn)
}

// WalkHistory calls fn for one key's versions and delete markers, newest first.
func (r Reader) WalkHistory(o Object, fn func(Version) error) error {
	return scanRecords(r, spaceVersion.object(o), nil, func(_ []byte, v Version) error { return fn(v) })
}

// WalkKeys calls fn for the keys of a scope, with their numbers of versions.
func (r Reader) WalkKeys(scope Scope, fn func(o Object, versions int64) error) error {
	return scanObjects(r, spaceHead.scope(scope), nil, func(o Object, h head) error { return fn(o, h.versions) })
}

// Keys returns up to limit keys of a bucket's scope that come after one, and have
// any version or delete marker.
func (r Reader) Keys(scope Scope, after Key, limit int) (keys []Key, err error) {
	err = scanObjects(r, spaceHead.scope(scope), spaceHead.object(Object{scope.Bucket, after}).text("\x00"), func(o Object, _ head) error {
		if keys = append(keys, o.Key); len(keys) == limit {
			return ErrStop
		}
		return nil
	})
	return keys, err
}

// WalkUploads calls fn for a scope's unfinished uploads.
func (r Reader) WalkUploads(scope Scope, fn func(Object, Upload, []Part) error) error {
	return scanObjects(r, spaceUpload.scope(scope), nil, func(o Object, u Upload) error {
		parts, _, err := r.Parts(u, 0, MaxPartNumber)
		if err != nil {
			return err
		}
		return fn(o, u, parts)
	})
}

// BucketNames returns the name of every bucket.
func (r Reader) BucketNames() (map[BucketID]BucketName, error) {
	buckets, err := r.AllBuckets()
	names := make(map[BucketID]BucketName, len(buckets))
	for _, b := range buckets {
		names[b.ID] = b.Name
	}
	return names, err
}
