package engine

import (
	"errors"
	"slices"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

const (
	// stepsPerTransaction bounds the work of a Tender.
	stepsPerTransaction = 2048
	// A key is read whole at each visit. So one with more than deepHistory entries
	// rests for a time in proportion, which keeps its share of the cleaner small.
	deepHistory  = 1000
	restPerEntry = 100 * time.Microsecond
)

// Tender does the due work of some keys within one transaction. Everything is
// judged there, against the rules, tags and holds as they are then.
type Tender struct {
	engine  *Engine
	tx      *meta.Tx
	buckets map[meta.BucketID]*bucketTx
}

// Tend starts tending keys in a transaction.
func (e *Engine) Tend(tx *meta.Tx) *Tender {
	return &Tender{e, tx, make(map[meta.BucketID]*bucketTx)}
}

// Done calls fn with what was done in each bucket.
func (t *Tender) Done(fn func(meta.BucketID, []retention.Event)) {
	for id, b := range t.buckets {
		if b != nil && len(b.done) > 0 {
			fn(id, b.done)
		}
	}
}

// Full reports whether the transaction has grown large enough.
func (t *Tender) Full() bool {
	n := 0
	t.Done(func(_ meta.BucketID, done []retention.Event) { n += len(done) })
	return n >= stepsPerTransaction
}

// bucket returns nil for one that has been deleted.
func (t *Tender) bucket(id meta.BucketID) (*bucketTx, error) {
	if b, known := t.buckets[id]; known {
		return b, nil
	}
	bucket, found, err := t.tx.BucketByID(id)
	if t.buckets[id] = nil; found && err == nil {
		t.buckets[id], err = t.engine.inBucket(t.tx, bucket, meta.Actor{Source: lifecycleSource})
	}
	return t.buckets[id], err
}

// Visit does what is due for a key or upload, and queues it for what comes next.
// With prune, it also applies the limits on counts to the keys of that scope. It
// reports whether it had to leave some of that for another transaction.
func (t *Tender) Visit(task meta.Task, prune *meta.Scope) (more bool, err error) {
	b, err := t.bucket(task.Bucket)
	if err != nil || b == nil {
		return false, err
	}
	if task.Seq != 0 {
		return false, b.visitUpload(task)
	}
	k, err := b.open(task.Key)
	if err != nil {
		return false, err
	}
	backlog := k.filing.Trim
	k.filing.Trim = false
	switch more, err = k.takeDue(backlog || prune != nil); {
	case err != nil:
		return false, err
	case more:
		k.filing.Trim = backlog
		return true, k.save(k.now)
	case backlog:
		return k.finishInFolder("", true)
	case prune != nil:
		return k.finishInFolder(prune.Prefix, false)
	}
	return false, nil
}

// takeDue takes steps until none is due, as one can lead to another. It saves the
// key unless it has to stop short, which it reports.
func (k *keyTx) takeDue(applyCap bool) (more bool, err error) {
	if !k.rules.Timed() && !applyCap {
		return false, k.save(time.Time{})
	}
	for budget := stepsPerTransaction; ; {
		var history []meta.Version
		if err := k.Walk(func(v *meta.Version) error { history = append(history, *v); return nil }); err != nil {
			return false, err
		}
		steps := k.rules.Judge(history, retention.Moment{Now: k.now, Cap: applyCap})
		next, found := retention.Earliest(steps)
		if !found || next.After(k.now) {
			if rested := k.now.Add(time.Duration(len(history)) * restPerEntry); found && len(history) > deepHistory && next.Before(rested) {
				next = rested
			}
			return false, k.save(next)
		}
		if budget == 0 {
			return true, nil
		}
		due := slices.DeleteFunc(steps, func(s retention.Step) bool { return s.At.After(k.now) })
		due = due[:min(len(due), budget)]
		budget -= len(due)
		if err := k.take(history, due); err != nil {
			return false, err
		}
	}
}

func (b *bucketTx) visitUpload(task meta.Task) error {
	u, found, err := b.UploadAt(task.Object, task.Seq)
	if err != nil || !found {
		return err
	}
	step, aborts := b.policy.For(task.Key).Abortion(u)
	if !aborts || step.At.After(b.engine.opts.Now()) {
		return b.ScheduleUpload(task.Object, &u, step.At)
	}
	event, err := Abortion(b.Reader, task.Key, u, step)
	b.done = append(b.done, event)
	return errors.Join(err, b.RemoveUpload(task.Object, u, nil))
}

// Abortion describes a rule's abort of an upload.
func Abortion(r meta.Reader, key meta.Key, u meta.Upload, step retention.Step) (retention.Event, error) {
	event := retention.Event{Key: key, Upload: u.ID(), Step: step}
	parts, _, err := r.Parts(u, 0, meta.MaxPartNumber)
	for _, p := range parts {
		event.Size += p.Segment.Size
	}
	return event, err
}
