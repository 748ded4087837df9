package blob

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

// In a bucket that has or had versioning, a plain DELETE only hides a pack behind a delete
// marker. There a pack is removed by version id, and is listed while any version has content.

// objectVersion is a version or delete marker in the object store.
type objectVersion struct {
	key, id        string
	marker, latest bool
}

// keepsVersions reports whether the bucket has or had versioning. A yes is remembered, since
// versioning cannot be turned off again. A no is not, since it can be turned on at any time.
func (b *bucket) keepsVersions(ctx context.Context) (bool, error) {
	if b.versioned.Load() {
		return true, nil
	}
	var versioned bool
	out, err := call(ctx, b, b.client.GetBucketVersioning, &s3.GetBucketVersioningInput{Bucket: &b.name})
	switch status := statusOf(err); {
	case err == nil:
		versioned = out.Status != ""
	case status == http.StatusForbidden:
		versioned, err = b.ownerHasVersions(ctx)
	case lacksOperation(status):
		err = nil
	}
	if versioned {
		b.versioned.Store(true)
	}
	return versioned, err
}

// lacksOperation reports whether a status is one with which servers answer a call that they do not have.
func lacksOperation(status int) bool {
	return status == http.StatusNotImplemented || status == http.StatusMethodNotAllowed ||
		status == http.StatusBadRequest || status == http.StatusNotFound
}

// ownerHasVersions is for a key that may not ask about versioning. The owner's mark is
// rewritten at every start, so it has a version id if the bucket gives them.
func (b *bucket) ownerHasVersions(ctx context.Context) (bool, error) {
	key := b.prefix + markerName
	out, err := call(ctx, b, b.client.GetObject, &s3.GetObjectInput{Bucket: &b.name, Key: &key})
	if err != nil {
		return false, durable.UnlessMissing(err)
	}
	_ = out.Body.Close() // Only the headers are of interest.
	if id := aws.ToString(out.VersionId); id == "" || id == "null" {
		return false, nil
	}
	// A server can give ids and yet keep no old versions. Then it cannot list them either.
	_, err = call(ctx, b, b.client.ListObjectVersions, &s3.ListObjectVersionsInput{Bucket: &b.name, Prefix: &key, MaxKeys: new(int32(1))})
	switch status := statusOf(err); {
	case err == nil || status == http.StatusForbidden:
		return true, nil
	case lacksOperation(status):
		return false, nil
	}
	return false, err
}

// walkVersions calls fn for the versions and delete markers under a prefix. The versions
// of one key come newest first, with no other key's versions between them.
func (b *bucket) walkVersions(ctx context.Context, prefix string, fn func(objectVersion) error) error {
	in := &s3.ListObjectVersionsInput{Bucket: &b.name, Prefix: &prefix}
	for {
		page, err := call(ctx, b, b.client.ListObjectVersions, in)
		if statusOf(err) == http.StatusForbidden {
			return fmt.Errorf("the bucket keeps old versions, so its key needs s3:ListBucketVersions: %w", err)
		}
		if err != nil {
			return err
		}
		var listed []objectVersion
		for _, v := range page.Versions {
			listed = append(listed, objectVersion{key: aws.ToString(v.Key), id: aws.ToString(v.VersionId), latest: aws.ToBool(v.IsLatest)})
		}
		for _, m := range page.DeleteMarkers {
			listed = append(listed, objectVersion{key: aws.ToString(m.Key), id: aws.ToString(m.VersionId), marker: true})
		}
		for _, v := range listed {
			if err := fn(v); err != nil {
				return err
			}
		}
		if !aws.ToBool(page.IsTruncated) {
			return nil
		}
		nextKey, nextID := aws.ToString(page.NextKeyMarker), aws.ToString(page.NextVersionIdMarker)
		if nextKey == "" || nextKey == aws.ToString(in.KeyMarker) && nextID == aws.ToString(in.VersionIdMarker) {
			return errors.New("the server cut a listing of versions short, and did not say where to go on")
		}
		in.KeyMarker, in.VersionIdMarker = page.NextKeyMarker, page.NextVersionIdMarker
	}
}

// walkVersionedPacks calls fn once for each pack of which a version has content. A hidden
// pack is one that lies behind a delete marker.
func (b *bucket) walkVersionedPacks(ctx context.Context, fn func(id layout.PackID, hidden bool) error) error {
	var previous string
	return b.walkVersions(ctx, b.prefix, func(v objectVersion) error {
		id, isPack := b.packOf(v.key)
		if !isPack || v.marker || v.key == previous {
			return nil
		}
		previous = v.key
		return fn(id, !v.latest)
	})
}

// packOf returns the pack that has a key, if one of this store's can have it.
func (b *bucket) packOf(key string) (layout.PackID, bool) {
	id, ok := parsePackName(key[strings.LastIndexByte(key, '/')+1:])
	return id, ok && key == *b.key(id)
}

// erase returns nil only if the bucket has no content under a pack's key any more.
func (b *bucket) erase(ctx context.Context, id layout.PackID) error {
	if !b.versioned.Load() {
		out, err := call(ctx, b, b.client.DeleteObject, &s3.DeleteObjectInput{Bucket: &b.name, Key: b.key(id)})
		if err != nil {
			return durable.UnlessMissing(err)
		}
		if !aws.ToBool(out.DeleteMarker) {
			return nil
		}
		b.versioned.Store(true)
	}
	return b.eraseVersions(ctx, id)
}

func (b *bucket) eraseVersions(ctx context.Context, id layout.PackID) error {
	contents, markers, err := b.versionsOf(ctx, id)
	if err != nil {
		return err
	}
	// Markers go last, so that a pack whose content cannot be deleted does not reappear.
	for _, version := range append(contents, markers...) {
		_, err := call(ctx, b, b.client.DeleteObject, &s3.DeleteObjectInput{Bucket: &b.name, Key: b.key(id), VersionId: &version})
		if status := statusOf(err); status == http.StatusForbidden || status == http.StatusBadRequest {
			return fmt.Errorf("pack %v stays in the bucket, which has it under Object Lock or does not allow s3:DeleteObjectVersion: %w", id, err)
		}
		if durable.UnlessMissing(err) != nil {
			return err
		}
	}
	return b.confirmErased(ctx, id, len(contents) > 0)
}

// confirmErased looks again, since a server that ignores a version id answers as if it had
// deleted the version, and a listing can lag behind a write.
func (b *bucket) confirmErased(ctx context.Context, id layout.PackID, wasListed bool) error {
	if wasListed {
		left, _, err := b.versionsOf(ctx, id)
		if err != nil || len(left) == 0 {
			return err
		}
		return b.unavailable(fmt.Errorf("pack %v is still listed after its versions were deleted", id))
	}
	_, err := b.storedSize(ctx, id)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return b.unavailable(fmt.Errorf("pack %v can be read, but no version of it is listed", id))
}

// versionsOf returns the ids of a pack's versions and of its delete markers.
func (b *bucket) versionsOf(ctx context.Context, id layout.PackID) (contents, markers []string, err error) {
	key := *b.key(id)
	err = b.walkVersions(ctx, key, func(v objectVersion) error {
		switch {
		case v.key != key:
		case v.marker:
			markers = append(markers, v.id)
		default:
			contents = append(contents, v.id)
		}
		return nil
	})
	return contents, markers, err
}

// ListHiddenPacks calls fn for each pack that has been deleted from an S3 back end, and whose
// content the bucket keeps in an old version. Other back ends have none.
func (s *Store) ListHiddenPacks(ctx context.Context, name layout.BackendName, fn func(layout.Pack) error) error {
	b, isBucket := s.backends[name].(*bucket)
	if !isBucket {
		return nil
	}
	versioned, err := b.keepsVersions(ctx)
	if err != nil || !versioned {
		return err
	}
	return b.walkVersionedPacks(ctx, func(id layout.PackID, hidden bool) error {
		if !hidden {
			return nil
		}
		return fn(layout.Pack{Backend: name, ID: id})
	})
}
