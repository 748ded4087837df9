package migration

import (
	"errors"
	"slices"

	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

// destination is the bucket that a request would import into.
type destination struct {
	bucket meta.Bucket
	exists bool
	// unfinished is its import that is not completed, and latest its last, if any.
	unfinished, latest meta.Import
	nextID             meta.ImportID
	// tiers are those that the bucket has, or gets from its owner when it is created.
	tiers []retention.Assignment
}

// findDestination refuses a bucket that was filled from another source, whose null
// versions the import would take for older states of its own, and replace.
func findDestination(r meta.Reader, req ImportRequest, found s3source.Bucket) (d destination, err error) {
	if d.bucket, d.exists, err = r.Bucket(req.Bucket); err != nil {
		return d, err
	}
	d.tiers, err = d.findTiers(r)
	if err != nil {
		return d, err
	}
	all, err := r.Imports()
	d.nextID = meta.ImportID(len(all) + 1)
	for _, m := range all {
		if d.exists && m.Bucket == d.bucket.ID {
			d.latest = m
		}
	}
	if err == nil && d.latest.ID != 0 {
		err = checkSameSource(&d.latest, req, found)
	}
	if d.latest.State != meta.ImportCompleted {
		d.unfinished = d.latest
	}
	return d, err
}

func checkSameSource(before *meta.Import, req ImportRequest, found s3source.Bucket) error {
	const own = "give each source a bucket of its own"
	switch from := sourceLabel(before.Source); {
	case before.Source.Bucket != req.Source.Bucket:
		return refusal.Conflict.Errorf("bucket %s was imported from %s: %s", req.Bucket, from, own)
	case before.Source.Endpoint != req.Source.Endpoint && !req.SameServer:
		return refusal.Conflict.Errorf("bucket %s was imported from %s: %s, or say with --same-server that only its address has changed", req.Bucket, from, own)
	// A listing of current objects calls each one null, whatever its id is in the other.
	case found.CurrentOnly && !before.CurrentOnly:
		return refusal.Conflict.Errorf("bucket %s was imported with its versions, and the source no longer lists them: try again once it does, or import into another bucket", req.Bucket)
	case !found.CurrentOnly && before.CurrentOnly:
		return refusal.Conflict.Errorf("bucket %s was imported without its versions, and the source now lists them: import into another bucket", req.Bucket)
	}
	return nil
}

// notices says what an operator should know before the import.
func (d destination) notices(req ImportRequest, found s3source.Bucket) []string {
	notices := slices.Clone(found.Notices)
	for _, n := range []struct {
		applies bool
		text    string
	}{
		{found.Review.Lifecycle != "", "the source's lifecycle rules are saved for review, and not applied"},
		{found.Review.Policy != "", "the source's policy is saved for review, and not applied"},
		{d.bucket.Revision(meta.LifecycleSetting) != 0, "the destination's own lifecycle rules act on imported versions at once, by their original dates"},
		{d.bucket.Versioning != meta.Unversioned && d.bucket.Versioning != found.Versioning && !found.Lock.Enabled, "the destination keeps its versioning state, which is not the source's"},
		{found.Lock.Mode != "" && d.bucket.Lock.Mode != "" && d.bucket.Lock != found.Lock, "the destination keeps its default retention, which is not the source's"},
		{d.latest.ID != 0 && d.latest.Source.Endpoint != req.Source.Endpoint, "the bucket was imported through " + d.latest.Source.Endpoint + " before, which is taken for the same server"},
	} {
		if n.applies {
			notices = append(notices, n.text)
		}
	}
	return append(notices, d.tierNotices(req.Bucket)...)
}

// copySettings gives a bucket those of the source's settings that it lacks. It
// replaces none, as they may have been chosen here.
func copySettings(tx *meta.Tx, b *meta.Bucket, from s3source.Bucket) (err error) {
	was := b.Versioning
	if was == meta.Unversioned {
		b.Versioning = from.Versioning
	}
	if from.Lock.Enabled && b.Lock.Mode == "" {
		b.Lock, b.Versioning = from.Lock, meta.VersioningEnabled
	}
	if b.Versioning != was && b.Revision(meta.LifecycleSetting) != 0 {
		err = tx.RequestScan(meta.Scope{Bucket: b.ID}, false)
	}
	b.Encrypts = b.Encrypts || from.Encrypts
	if len(from.Tags) > 0 && b.Revision(meta.TagSetting) == 0 {
		err = errors.Join(err, meta.PutSetting(tx, b, meta.TagSetting, &from.Tags))
	}
	if from.CORS != nil && b.Revision(meta.CORSSetting) == 0 {
		err = errors.Join(err, meta.PutSetting(tx, b, meta.CORSSetting, from.CORS))
	}
	return errors.Join(err, tx.UpdateBucket(*b))
}
