package engine

import (
	"errors"
	"fmt"

	"s3gateway/blob"
	"s3gateway/internal/kv"
	"s3gateway/meta"
)

// Refusals. An operation that returns one of these has changed nothing.
var (
	ErrNoSuchBucket   = errors.New("the bucket does not exist")
	ErrBucketExists   = errors.New("the bucket already exists")
	ErrBucketNotEmpty = errors.New("the bucket still has versions or delete markers")

	ErrNoSuchKey     = errors.New("the key does not exist")
	ErrNoSuchVersion = errors.New("the version does not exist")
	ErrBadVersionID  = errors.New("the version id is not valid")
	ErrNotModified   = errors.New("the object has not been modified")
	ErrSourceChanged = errors.New("the source kept changing while it was read")
	ErrSourceRange   = errors.New("the range is not within the source")

	ErrReadOnly            = errors.New("the server runs with --read-only")
	ErrWouldDestroy        = errors.New("this access key is no-delete, and without versioning the write would destroy the null version")
	ErrLocked              = errors.New("the version is protected by Object Lock")
	ErrLockDisabled        = errors.New("the bucket does not have Object Lock enabled")
	ErrLockNeedsVersioning = errors.New("a bucket with Object Lock must have versioning enabled")
	ErrKeyNeeded           = errors.New("the object is encrypted with a customer key, which the request must give")
	ErrKeyNotNeeded        = errors.New("the object is not encrypted with a customer key")
	ErrWrongKey            = errors.New("the customer key is not the one that the object was encrypted with")

	ErrNoSuchSnapshot          = errors.New("the snapshot does not exist")
	ErrInSnapshot              = errors.New("the version is held by snapshot")
	ErrHasSnapshots            = errors.New("the bucket still has snapshots")
	ErrSnapshotNeedsVersioning = errors.New("a bucket with snapshots must have versioning enabled")
	ErrRestoreNeedsVersioning  = errors.New("a restore needs versioning to be enabled, or it would destroy what it replaces")

	ErrNoSuchUpload      = errors.New("the upload does not exist: it may have been aborted or completed")
	ErrPartOrder         = errors.New("the parts are not in ascending order")
	ErrInvalidPart       = errors.New("it was not uploaded, or has another ETag or checksum")
	ErrPartTooSmall      = errors.New("only the last part may be smaller than 5 MiB")
	ErrPartChecksumGone  = errors.New("the upload has a composite checksum, so the request must give that of each part")
	ErrChecksumAlgorithm = errors.New("the checksum algorithm is not the one that the upload was created with")
	ErrChecksumMismatch  = errors.New("the checksum or its type does not match the uploaded parts")
	ErrSizeMismatch      = errors.New("the object size does not match the uploaded parts")
	ErrTooLarge          = errors.New("the content is larger than 5 GiB, the most for one request")
)

// IsDamage reports whether err is about stored bytes or records that are wrong.
func IsDamage(err error) bool {
	return errors.Is(err, blob.ErrDamaged) || errors.Is(err, meta.ErrDamaged)
}

// IsUnavailable reports whether err says that the index or a back end cannot be used for
// now. It says nothing about what is stored, and the call may work if it is repeated.
func IsUnavailable(err error) bool {
	return errors.Is(err, kv.ErrClosed) || errors.Is(err, kv.ErrFailed) || errors.Is(err, kv.ErrUnavailable) ||
		errors.Is(err, blob.ErrUnavailable) || errors.Is(err, meta.ErrPackClosed) || errors.Is(err, meta.ErrFenced)
}

// PreconditionError reports a condition that does not hold.
type PreconditionError struct{ Condition Condition }

func (e *PreconditionError) Error() string {
	return fmt.Sprintf("the condition %s does not hold", e.Condition)
}

// MarkerError reports that a lookup found a delete marker.
type MarkerError struct {
	Marker meta.Summary
	// ByID says that the marker was asked for, and is not merely the newest.
	ByID bool
}

func (e *MarkerError) Error() string { return "the version is a delete marker" }

// Is makes a key that ends in a delete marker count as ErrNoSuchKey.
func (e *MarkerError) Is(target error) bool { return target == ErrNoSuchKey && !e.ByID }

// ReadError reports that a version's content could not be read.
type ReadError struct {
	Bucket  meta.BucketName
	Key     meta.Key
	Version meta.VersionID
	Err     error
}

func (e *ReadError) Error() string {
	return fmt.Sprintf("bucket %s, key %q, version %s: %v", e.Bucket, e.Key, e.Version, e.Err)
}

func (e *ReadError) Unwrap() error { return e.Err }

func partError(n meta.PartNumber, err error) error { return fmt.Errorf("part %d: %w", n, err) }
