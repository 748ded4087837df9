package engine

import (
	"context"
	"errors"
	"slices"

	"s3gateway/meta"
)

// deletesPerTransaction keeps a batch from holding up other writers for long.
const deletesPerTransaction = 100

// Deletion asks to delete a key, or with Version set to remove that version.
type Deletion struct {
	Key        meta.Key
	Version    meta.VersionID
	Conditions Conditions
	// Bypass gets past retention in governance mode.
	Bypass bool
}

// Deleted is the outcome of a Deletion.
type Deleted struct {
	// Marker is the id of the delete marker that was added or removed, if any.
	Marker meta.VersionID
	// Err is why nothing was done. Deleting what does not exist is no error.
	Err error
}

// Delete carries out deletions in order, each atomically, and returns one
// outcome for each.
func (e *Engine) Delete(ctx context.Context, bucket meta.Bucket, by meta.UserID, deletions ...Deletion) []Deleted {
	outcomes := make([]Deleted, 0, len(deletions))
	for batch := range slices.Chunk(deletions, deletesPerTransaction) {
		done, err := update(ctx, e, bucket, func(tx *meta.Tx, bucket meta.Bucket) (done []Deleted, err error) {
			b, err := e.inBucket(tx, bucket, ActorOf(ctx))
			done = make([]Deleted, len(batch))
			for i := 0; i < len(batch) && err == nil; i++ {
				done[i], err = b.deleteOne(by, batch[i])
			}
			return done, err
		})
		if err != nil {
			done = slices.Repeat([]Deleted{{Err: err}}, len(batch))
		}
		outcomes = append(outcomes, done...)
	}
	return outcomes
}

// deleteOne puts a refusal in its outcome, having written nothing. An error that
// it returns ends the transaction.
func (b *bucketTx) deleteOne(by meta.UserID, d Deletion) (Deleted, error) {
	if d.Version != "" && !b.bucket.Accepts(d.Version) {
		return Deleted{Err: ErrBadVersionID}, nil
	}
	k, err := b.open(d.Key)
	if err != nil {
		return Deleted{}, err
	}
	target, found := k.Newest()
	if d.Version != "" {
		if target, found, err = k.Find(d.Version); err != nil {
			return Deleted{}, err
		}
	}
	if refusal := d.Conditions.checkDelete(&target.Summary, found); refusal != nil {
		return Deleted{Err: refusal}, nil //nolint:nilerr // The refusal is in the outcome.
	}

	switch {
	case d.Version == "" && b.bucket.Versioning != meta.Unversioned:
		target, err = k.cover(by, meta.Event{})
	case found:
		if refusal := checkRemoval(k.rules, &target, d.Bypass); refusal != nil {
			return Deleted{Err: refusal}, nil //nolint:nilerr // The refusal is in the outcome.
		}
		err = k.remove(target, d)
	default:
		return Deleted{}, nil
	}
	if err = errors.Join(err, k.finish()); target.Marker {
		return Deleted{Marker: target.ID()}, err
	}
	return Deleted{}, err
}

// remove releases what a client asked to, and records what that amounts to.
func (k *keyTx) remove(target meta.Version, d Deletion) error {
	was, _ := k.Newest()
	if err := k.release(target, d.Bypass); err != nil {
		return err
	}
	switch now, found := k.Newest(); {
	case d.Version == "":
		return k.record(&meta.Version{}, meta.Event{Action: meta.Deleted})
	case was.Marker && found && !now.Marker:
		return k.record(&now, meta.Event{Action: meta.Undeleted})
	}
	return k.record(&target, meta.Event{Action: meta.Removed})
}
